"""Fitted models as a plant file."""

import math
import re
import unicodedata
from collections.abc import Mapping

import numpy as np

from dcsblocks.files.errors import BadInput
from dcsblocks.files.plant import LONGEST, TRANSFER_MATRIX, Plant, format_plant
from dcsblocks.tuning.identify.model import Model
from dcsblocks.tuning.records.log import Signal

Ranges = Mapping[str, tuple[float, float]]


def rounded(number: float) -> float:
    return float(f"{number:.6g}")


def plant_text(models: list[Model], ranges: Ranges, warnings: list[str]) -> str:
    inputs = models[0].inputs
    signals = [*inputs, *(model.output for model in models)]
    names = _tags(signals, len(inputs))
    values = [*_resting_inputs(models), *(model.fit.level for model in models)]
    entries = [
        {"value": rounded(value), "range": ranges.get(signal.name) or _likely_range(signal)}
        | ({"unit": signal.unit} if signal.unit else {})
        for signal, value in zip(signals, values, strict=True)
    ]
    elements = []
    for target, model in zip(names[len(inputs) :], models, strict=True):
        for source, path in zip(names, model.fit.paths, strict=False):
            if max(*path.lags, abs(path.lead), path.delay) > LONGEST:
                raise BadInput(
                    f"a fitted time is beyond a plant file's limit of {LONGEST:g}s: check --time-unit"
                )
            element: dict[str, object] = {"from": source, "to": target, "gain": rounded(path.gain)}
            element |= {"lags": [f"{lag}s" for lag in path.lags]} if path.lags else {}
            element |= {"leads": [f"{path.lead}s"]} if path.lead else {}
            element |= {"integrator": "1s"} if path.integrating else {}
            elements.append(element | {"delay": f"{path.delay}s"})
    named = list(zip(names, entries, strict=True))
    sections = {
        "inputs": dict(named[: len(inputs)]),
        "outputs": dict(named[len(inputs) :]),
        "elements": elements,
    }
    plant = Plant.model_validate({"format": 1, "model": TRANSFER_MATRIX, **sections})
    comments = ["Fitted by dcsblocks identify."]
    if guessed := [name for name, signal in zip(names, signals, strict=True) if signal.name not in ranges]:
        comments.append(
            f"Guessed ranges: {', '.join(guessed)}. Controller gains depend on them, so check them."
        )
    comments += (f"Warning: {warning}" for warning in warnings)
    return "".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in comments) + format_plant(plant)


def _resting_inputs(models: list[Model]) -> list[float]:
    """The first values, moved to where they balance every integrating output."""
    first = np.array([u.v[0] for u in models[0].inputs])
    if ramps := [model.fit for model in models if model.fit.form.integrating]:
        gains = [[path.gain for path in fit.paths] for fit in ramps]
        first -= np.linalg.lstsq(gains, [fit.drift for fit in ramps])[0]
    return [float(value) for value in first]


def _tags(signals: list[Signal], inputs: int) -> list[str]:
    """Names that are also valid as a controller's tags."""
    taken, tags = {"plant", "system"}, []
    for i, signal in enumerate(signals):
        plain = unicodedata.normalize("NFKD", signal.name).encode("ascii", "ignore").decode()
        tag = stem = re.sub(r"[^A-Za-z0-9]+", "_", plain)[-24:].strip("_") or ("u" if i < inputs else "y")
        if tag.lower() in taken:
            tag = f"{stem}_{i + 1}"
        taken.add(tag.lower())
        tags.append(tag)
    return tags


def _likely_range(signal: Signal) -> tuple[float, float]:
    """0 to 100 if the values could be percent; else from zero to a round number beyond them."""
    low, high = float(signal.v.min()), float(signal.v.max())
    if low >= 0 and high <= 100 and (signal.unit == "%" or high > 10):
        return 0, 100

    def beyond(size: float) -> float:
        decade = 10.0 ** math.floor(math.log10(1.1 * size))
        return rounded(next(step * decade for step in (2, 5, 10) if step * decade >= 1.1 * size))

    return -beyond(-low) if low < 0 else 0, beyond(high) if high > 0 else 0
