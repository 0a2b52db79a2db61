"""The multirate estimator from a log, in the units that the MRSMITH block takes."""

from typing import NamedTuple

import numpy as np

from dcsblocks.files.errors import BadInput
from dcsblocks.tuning.identify.doubts import about
from dcsblocks.tuning.identify.multirate import fit_estimator
from dcsblocks.tuning.identify.plantfile import Ranges, rounded
from dcsblocks.tuning.records.log import Signal
from dcsblocks.tuning.records.numbers import Array

MOST_SCANS = 2_000_000


class Settings(NamedTuple):
    values: dict[str, float]  # B1 to F2, then period and delay in seconds, and the RMSE
    output: Signal  # the samples that were fitted
    fitted: Array
    warnings: list[str]


def block_settings(u: Signal, y2: Signal | None, y1: Signal, delay: float, ranges: Ranges) -> Settings:
    """The period is that of the fast signal's samples."""
    if missing := [signal.name for signal in (u, y1) if signal.name not in ranges]:
        raise BadInput(f"B1 and B2 are in percent of span: give --range '{missing[0]}=LOW,HIGH'")
    fast = y2 or max(u, y1, key=lambda signal: len(signal.t))
    period = float(np.median(np.diff(np.unique(fast.t))))
    if (count := round((fast.t[-1] - fast.t[0]) / period) + 1) > MOST_SCANS:
        raise BadInput(f"the record has more than the limit of {MOST_SCANS:,} scans: give --from and --to")
    grid = fast.t[0] + period * (np.arange(count) + 0.49)  # late by half a scan, to allow for jitter
    warnings = []
    if (fresh := np.r_[True, np.diff(y1.v) != 0]).mean() < 0.6:
        warnings.append(f"{y1.name}: repeated values are taken as held between samples, and left out")
        y1 = y1.only(fresh)
    lag = round(delay / period)
    scans = np.round((y1.t - fast.t[0]) / period).astype(int)
    y1, scans = y1.only(inside := (scans >= lag) & (scans < count)), scans[inside]
    sampled = np.full(count, np.nan)
    sampled[scans] = y1.v
    held = u.at(grid), y2.at(grid) if y2 else None
    fit = fit_estimator(*held, sampled, lag)
    if fit.rmse > 0.45 * y1.v.std():
        warnings.append(f"{y1.name}: poor fit: check --delay, and that {u.name} moves enough")
    if abs(lag * period - delay) > 0.01 * period:
        warnings.append(f"the delay was rounded to whole scans: {about(lag * period)}")
    percent = float(np.ptp(ranges[u.name]) / np.ptp(ranges[y1.name]))
    values = {"b1": fit.b1 * percent, "b2": fit.b2 * percent, "c1": fit.c1, "c2": fit.c2}
    # Poles near 1 leave 1 + f1 + f2 small, so these two keep all their digits.
    values = {name: rounded(value) for name, value in values.items()} | {"f1": fit.f1, "f2": fit.f2}
    values |= {"period": rounded(period), "delay": rounded(lag * period), "rmse": rounded(fit.rmse)}
    return Settings(values, y1, fit.simulate(*held)[scans - lag], warnings)
