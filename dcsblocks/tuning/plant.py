"""Linear models from a plant file, in percent of span per percent."""

from collections.abc import Sequence

from dcsblocks.files.errors import BadInput
from dcsblocks.files.plant import TRANSFER_MATRIX, Element, Plant, Signal
from dcsblocks.files.values import parse_choice
from dcsblocks.tuning.linear import Matrix, Path, Term

MOST_TERMS = 50  # between one input and one output


def manipulated(plant: Plant) -> list[str]:
    return [name for name, signal in plant.inputs.items() if not signal.load]


def path_of(plant: Plant, source: str, target: str) -> Path:
    _require_elements(plant)
    scale = _span(plant.inputs[source]) / _span(plant.outputs[target])
    elements = [each for each in plant.elements if (each.source, each.target) == (source, target)]
    if len(elements) > MOST_TERMS:
        raise BadInput(f"more than the limit of {MOST_TERMS} elements lead from {source} to {target}")
    return Path.of(_term(element, scale) for element in elements)


def matrix_of(plant: Plant, inputs: Sequence[str] | None = None) -> Matrix:
    """Every output against these inputs; by default, those that are not loads."""
    _require_elements(plant)
    sources = manipulated(plant) if inputs is None else inputs
    return Matrix.of([path_of(plant, source, target) for source in sources] for target in plant.outputs)


def choose_loop(plant: Plant, source: str | None, target: str | None) -> tuple[str, str]:
    """An input and an output. Either may be left out where there is only one to choose."""
    _require_elements(plant)
    target = _choose("output", target, list(plant.outputs))
    acting = {element.source for element in plant.elements if element.target == target}
    if not (sources := [name for name in manipulated(plant) if name in acting]):
        raise BadInput(f"no input acts on {target}, loads apart")
    return _choose("input", source, manipulated(plant) if source else sources), target


def _choose(kind: str, given: str | None, names: list[str]) -> str:
    if given is None and len(names) > 1:
        raise BadInput(f"the plant has several {kind}s: choose one of {', '.join(names[:20])} with --{kind}")
    try:
        return names[0] if given is None else parse_choice(given, names)
    except ValueError as error:
        raise BadInput(f"--{kind}: {error}") from None


def _require_elements(plant: Plant) -> None:
    if plant.model != TRANSFER_MATRIX:
        raise BadInput(
            f"the model {plant.model} has no transfer functions: log a step test and fit it with "
            f"`dcsblocks identify DATA --out PLANT`, or write its elements under `model: {TRANSFER_MATRIX}`"
        )


def _span(signal: Signal) -> float:
    return signal.range[1] - signal.range[0]


def _term(element: Element, scale: float) -> Term:
    term = Term(element.gain * scale, element.lags, element.delay, element.leads)
    if element.unstable:
        term *= Term(-1.0, (-element.unstable,))
    if element.integrator:
        term *= Term(1 / element.integrator, integrators=1)
    return term
