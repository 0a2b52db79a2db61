"""The three nonsquare plants, with their published reduced models, and the two schemes. Times are in minutes."""

from collections.abc import Callable
from typing import NamedTuple

from benchmarks.studies.rig import Keys, auto, minutes, sensor, valve
from dcsblocks.tuning import decouple
from dcsblocks.tuning.decouple import PathController
from dcsblocks.tuning.linear import Term


class Nonsquare(NamedTuple):
    name: str
    elements: dict[tuple[str, str], tuple[float, float, float]]  # (output, input): gain, lag, delay
    paths: dict[str, dict[str, Term]]  # output: input: model
    corrects: dict[str, str]  # output: the input that shields it from the other loop
    speed: float = 1 / 2  # closed-loop time constant over the delay, for a first-order path
    lead_speed: float = 1 / 2  # and over the second lag, for a path with a lead


def matrix(**rows: list[tuple[float, float, float]]) -> dict[tuple[str, str], tuple[float, float, float]]:
    return {(y, f"u{n}"): element for y, row in rows.items() for n, element in enumerate(row, 1)}


SHELL = Nonsquare(
    "shell-column",
    matrix(
        y1=[(4.05, 50, 250), (1.77, 60, 300), (5.88, 50, 250)],
        y2=[(5.39, 50, 250), (5.72, 60, 300), (6.9, 40, 200)],
    ),
    {
        "y1": {"u1": Term(2.383, (23.25,), 250), "u3": Term(3.744, (25.747,), 250)},
        "y2": {"u2": Term(3.365, (59.98,), 300)},
    },
    {"y1": "u1", "y2": "u2"},
)
FRACTIONATOR = Nonsquare(
    "fractionator",
    matrix(
        y1=[(4.05, 50, 81), (1.77, 60, 84), (5.88, 50, 81), (1.44, 40, 81)],
        y2=[(4.38, 33, 60), (4.42, 44, 66), (7.2, 19, 0), (1.26, 32, 0)],
    ),
    {
        "y1": {
            "u1": Term(-0.982, (31.642, 31.642), 93.236, (-241.3,)),
            "u3": Term(-2.3475, (55.045, 19.817), 80.974, (105.673,)),
        },
        "y2": {
            "u2": Term(2.5102, (44.507, 2.034), 63.274, (-4.067,)),
            "u4": Term(-0.325, (32.757, 32.757), 10.3, (-302.576,)),
        },
    },
    {"y1": "u1", "y2": "u4"},
)
BLENDING = Nonsquare(
    "blending-tank",
    matrix(level=[(4, 20, 100)] * 3, concentration=[(3, 10, 50), (-3, 10, 100), (5, 10, 50)]),
    {
        "level": {"u1": Term(1.6, (20,), 100), "u2": Term(1.588, (27.412, 27.412), 102, (134.012,))},
        "concentration": {"u3": Term(2, (10,), 50)},
    },
    {"level": "u1", "concentration": "u3"},
    1 / 4,
    1.25,
)


def predictor_pi(plant: Nonsquare, model: Term) -> PathController:
    if not model.leads:
        return decouple.with_predictor(model, plant.speed * model.delay)
    return decouple.with_predictor(model, plant.lead_speed * model.lags[1] if model.leads[0] > 0 else None)


def decouplers(plant: Nonsquare, moves: dict[str, str], rest: float = 0) -> Keys:
    """For each shielding input, a CALC named FF and the input: the sum of −G_other/G_own on the other loop's moves."""
    points: Keys = {}
    for y, own in plant.corrects.items():
        own_gain, own_lag, own_delay = plant.elements[y, own]
        terms = {}
        for n, other in enumerate((u for u in moves if u not in plant.paths[y]), 1):
            gain, lag, delay = plant.elements[y, other]
            late, c = minutes(max(delay - own_delay, 0)), -gain / own_gain
            dynamics = {"tld": minutes(own_lag), "tlg1": minutes(lag), "d1": late, "tdmax": late}
            points[f"D_{own}_{other}"] = {
                "type": "VDTLDLAG",
                "input": moves[other],
                "c": c,
                "d": -c * rest,
                **dynamics,
            }
            terms[f"x{n}"] = f"D_{own}_{other}.PV"
        points[f"FF_{own}"] = {"type": "CALC", "expr": " + ".join(terms), **terms}
    return points


def with_predictor(plant: Nonsquare, filters: tuple[float, float] | None = None) -> Keys:
    """One DSMITH for each output, tagged with its name."""
    points: Keys = {}
    moves = {}
    for index, (y, paths) in enumerate(plant.paths.items()):
        block = {"type": "DSMITH", "mode": "AUTO", "pv": f"AI_{y}.PV"} | (
            {"tfe": minutes(filters[index])} if filters else {}
        )
        for n, (u, model) in enumerate(paths.items(), 1):
            pi = predictor_pi(plant, model).pi
            times = {"tld": sum(model.leads), "td": model.delay, "t1": pi.t1} | {
                f"tlg{i}": lag for i, lag in enumerate(model.lags, 1)
            }
            path = {"mgain": model.gain, "k": abs(pi.k)} | {
                name: minutes(time) for name, time in times.items()
            }
            if u == plant.corrects[y]:
                path["ff"] = f"FF_{u}.PV"
            block |= {f"p{n}_{name}": value for name, value in path.items()}
            points[f"AO_{u}"] = valve(int(u[1]) - 1, f"{y}.P{n}_OP" if n > 1 else f"{y}.OP")
            moves[u] = f"{y}.P{n}_V"
        points |= {f"AI_{y}": sensor(index), y: block}
    return points | decouplers(plant, moves)


def without_predictor(
    plant: Nonsquare, rule: Callable[[Term], PathController] = decouple.without_predictor
) -> Keys:
    """One PID for each input, tagged with its name."""
    points: Keys = {}
    for index, (y, paths) in enumerate(plant.paths.items()):
        points[f"AI_{y}"] = sensor(index)
        for u, model in paths.items():
            pi, lead, smoothing = rule(model)
            points[f"PV_{u}"] = {
                "type": "LEADLAG",
                "input": f"AI_{y}.PV",
                "tld": minutes(lead),
                "tlg1": minutes(smoothing),
            }
            points[u] = auto(
                "PID", ctlactn=pi.action, pv=f"PV_{u}.PV", k=abs(pi.k) / len(paths), t1=minutes(pi.t1), op=50
            )
            term = f"FF_{u}.PV" if u == plant.corrects[y] else 0
            points[f"SUM_{u}"] = {"type": "CALC", "expr": "x1 + x2", "x1": f"{u}.OP", "x2": term}
            points[f"AO_{u}"] = valve(int(u[1]) - 1, f"SUM_{u}.PV")
    return points | decouplers(plant, {u: f"{u}.OP" for paths in plant.paths.values() for u in paths}, 50)
