"""`python -m benchmarks.campaign.witness RECORD ARGUMENTS...` is plantsim, noting every input written to it."""

import json
import sys
import time
from collections.abc import Mapping
from pathlib import Path

from plantsim.cli import main
from plantsim.simulator import Simulator

if __name__ == "__main__":
    command = Simulator.command
    with Path(sys.argv[1]).open("a", buffering=1) as record:

        def recorded(simulator: Simulator, values: Mapping[str, float]) -> None:
            command(simulator, values)
            record.write(json.dumps([time.monotonic(), values]) + "\n")

        Simulator.command = recorded
        main(sys.argv[2:])
