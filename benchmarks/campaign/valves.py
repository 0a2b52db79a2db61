"""Judges the plant's record: every step of a valve must be one that the operator asked for."""

import json
from collections import defaultdict
from pathlib import Path

import yaml

BUMP = 0.5  # percent: more than control can move a valve within the device's timeout and two scans
CLOSE = 0.05  # one scan's control: after a restart an AO may be ramping away a gap of that size


class Valves:
    def __init__(self, record: Path) -> None:
        self._record, self._offset = record, 0
        inputs = yaml.safe_load(Path(__file__).with_name("plant.yaml").read_text())["inputs"]
        self.position: dict[str, float] = {name: signal["value"] for name, signal in inputs.items()}
        self._asked: dict[str, list[float]] = defaultdict(list)  # and not yet seen, oldest first
        self.bumps: list[str] = []
        self.values = 0
        self.largest = 0.0  # of the steps that nobody asked for

    def ask(self, valve: str, value: float) -> None:
        self.catch_up()
        self._asked[valve].append(value)

    def withdraw(self, valve: str, value: float) -> None:
        """The write was refused, so it excuses no step."""
        self._asked[valve] = [asked for asked in self._asked[valve] if asked != value]

    def catch_up(self) -> None:
        with self._record.open("rb") as record:
            record.seek(self._offset)
            *lines, _ = record.read().split(b"\n")
        for line in lines:
            self._offset += len(line) + 1
            when, values = json.loads(line)
            for valve, value in values.items():
                self._judge(when, valve, value)

    def _judge(self, when: float, valve: str, value: float) -> None:
        before, self.position[valve] = self.position[valve], value
        self.values += 1
        asked = self._asked[valve]
        if found := [index for index, wanted in enumerate(asked) if abs(value - wanted) <= CLOSE]:
            del asked[: found[0] + 1]  # to go back to an older request would be a bump
            return
        self.largest = max(self.largest, abs(value - before))
        if abs(value - before) > BUMP:
            self.bumps.append(f"{valve} went from {before:.3f} to {value:.3f} at {when:.2f}")
