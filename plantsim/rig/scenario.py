"""A scenario, run once or over its sweep."""

import asyncio
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import Any, Self

from dcsblocks.files.errors import BadInput, Place
from dcsblocks.files.values import parse_choice
from plantsim.rig.expectations import judge
from plantsim.rig.files import Files, read_files
from plantsim.rig.result import Outcome, Result, Trace, severity
from plantsim.rig.script import Event, Script, Write, remote_names, resolve
from plantsim.rig.virtual import Virtual
from plantsim.rig.wiring import wire_up

MODES = "virtual", "lockstep", "live"


class Scenario:
    """A scenario file with its plant and its controller. Each run starts afresh, and threads may share one.

    Bad files and arguments raise BadInput, a ValueError. An expectation that fails raises nothing.
    """

    def __init__(self, files: Files) -> None:
        self._files = files

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> Self:
        scenario = cls(files := read_files(Path(path)))
        if files.program and not remote_names(files):
            wire_up(scenario._script.files)
        return scenario

    @property
    def cases(self) -> list[Mapping[str, Any]]:
        """The plant settings of each case of the file's sweep; one empty case if it has none."""
        return list(self._files.cases())

    def run(
        self,
        mode: str = "virtual",
        *,
        plant: Mapping[str, Any] | None = None,
        write: Mapping[str, Any] | None = None,
        speed: float = 1.0,
        url: str | None = None,
        plant_url: str | None = None,
        user: str | None = None,
        password: str | None = None,
    ) -> Result:
        """One run, with `plant` and `write` as a step at time 0 before the file's own.

        `speed` and the two URLs, which attach to a running controller and plant, are for live mode.
        `user` and `password` log in to that controller.
        """
        began, mode = monotonic(), _checked(mode, speed, url, plant_url)
        if user and not url:
            raise BadInput("--user is for a running controller: give --url and --plant-url too")
        writes = [Write(name, value, refused=False) for name, value in (write or {}).items()]
        first = [Event(0, Place(str(self._files.path)), dict(plant or {}), writes)] if plant or write else []

        def vary(script: Script) -> Script:
            return script._replace(events=first + script.events)

        # The protocol libraries take a second to import, which virtual mode should not wait for.
        if mode == "live":
            from plantsim.rig.live import Live, run_live

            live = Live(speed, url, plant_url, user, password)
            script, trace, outcomes = asyncio.run(run_live(self._files, live, vary))
        elif mode == "lockstep":
            from plantsim.rig.lockstep import lockstep

            with lockstep(script := vary(self._script)) as rig:
                trace, outcomes = rig.run()
        else:
            trace, outcomes = Virtual(script := vary(self._script)).run()
        judged: list[Outcome] = [outcome for check in script.checks for outcome in judge(check, trace)]
        events = [(event.scan * self._files.scan, str(event)) for event in script.events]
        case = {name: str(value) for name, value in (plant or {}).items()}
        return Result(
            self._files.path,
            mode,
            case,
            judged + outcomes,
            trace,
            script.recorded,
            events,
            monotonic() - began,
        )

    def sweep(
        self,
        mode: str = "virtual",
        *,
        cases: Iterable[Mapping[str, Any]] | None = None,
        write: Mapping[str, Any] | None = None,
        speed: float = 1.0,
        progress: Callable[[], None] = lambda: None,
    ) -> list[Result]:
        """A result for each case, in order; in virtual mode, on all cores. Only the worst keeps its samples."""
        results: list[Result] = []
        worst = 0
        chosen = self.cases if cases is None else list(cases)
        for result in _each(lambda case: self.run(mode, plant=case, write=write, speed=speed), chosen, mode):
            results.append(result)
            if len(results) > 1:
                worst, lesser = (
                    (len(results) - 1, worst) if severity(result) > severity(results[worst]) else (worst, -1)
                )
                results[lesser] = replace(
                    results[lesser], trace=Trace(result.time[-1:].copy(), (), result.trace.samples[:0].copy())
                )
            progress()
        return results

    @cached_property
    def _script(self) -> Script:
        return resolve(self._files)


def _each(
    run: Callable[[Mapping[str, Any]], Result], cases: list[Mapping[str, Any]], mode: str
) -> Iterator[Result]:
    """Threads are enough, since the compiled loop holds no interpreter lock."""
    if mode != "virtual" or len(cases) < 2:
        yield from map(run, cases)
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(cores) as pool:
        yield from pool.map(run, cases)


def _checked(mode: str, speed: float, url: str | None, plant_url: str | None) -> str:
    try:
        mode = parse_choice(mode, MODES)
    except ValueError as error:
        raise BadInput(f"mode: {error}") from None
    if mode != "live" and (url or plant_url or speed != 1):
        raise BadInput("--speed, --url and --plant-url are for --mode live")
    if bool(url) != bool(plant_url):
        raise BadInput("to attach, give both --url, the controller's, and --plant-url")
    if not speed > 0:
        raise BadInput("the speed must be above 0")
    return mode
