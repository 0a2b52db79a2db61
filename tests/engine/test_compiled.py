"""Compiled and uncompiled blocks are one source, and give the same numbers."""

import contextlib
import json
import math
import os
import random
import shutil
import subprocess
import sys

import numpy as np

from dcsblocks import WriteRefused
from dcsblocks.blocks.registry import type_names
from tests.bench import controller
from tests.blocks.controllers import GENTLE
from tests.blocks.schemes import SCHEMES, Scheme
from tests.support import ROOT

OTHERS = """
    AI: {type: AI, pvraw: 20, pvchar: SQRROOT, tf: 3s, pvhitp: 50, pvrocptp: 100}
    DI: {type: DI, pvraw: 1}
    F: {type: FLAG}
    LL: {type: LEADLAG, input: AI.PV, tld: -2s, tlg1: 3s, tlg2: 5s}
    DT: {type: DEADTIME, input: LL.PV, td: 2.5s, track: F.PV}
    VD: {type: VDTLDLAG, input: LL.PV, p2: AI.PV, c1: 1min, tdmax: 9s, tlg1: 2s, period: 2s}
    G: {type: GENLIN, input: DT.PV, table: [[0, 0], [30, 70], [100, 100]]}
    M: {type: MIDOF3, x1: G.PV, x2: VD.PV, x3: LL.PV}
    H: {type: HILOAVG, select: MEAN, x1: G.PV, x2: M.PV}
    FC: {type: FLOWCOMP, input: H.PV, p: AI.PV, pref: 20}
    T: {type: TOTALIZR, input: FC.PV, timebase: 1min}
    X: {type: CALC, x1: T.PV, x2: G.PV, expr: "sin(x1) ^ 2 / ln(x2) > 0.1 or x1 % 3 < 1"}
    L: {type: LOGIC, function: SR, x1: X.PV, x2: DI.PV}
    TM: {type: TIMER, function: OFF, input: L.PV, time: 3s}
    DO: {type: DO, op: TM.PV}
    HB: {type: HEARTBEAT}
"""


def exercise():
    """Every number of every block after each of many random writes, and the types used."""
    chance, numbers, types = random.Random(5), [], set()
    runs = [(scheme.c, scheme.field.scan) for scheme in (Scheme(n, kind) for n in SCHEMES for kind in GENTLE)]
    others = controller(OTHERS)
    for c, scan in [*runs, *[(others, others.scan)] * 4]:
        layout = c._image.layout
        fields = [
            (p, f) for p in layout.points.values() for f in layout.kind(p).parameters.values() if f.code
        ]
        types |= {point.type_name for point in layout.points.values()}
        usual = [(p, f) for p, f in fields if f.name in ("mode", "pv", "pvraw", "sp", "op")]
        for _ in range(30):
            point, field = chance.choice(chance.choice([fields, usual]))
            with contextlib.suppress(WriteRefused):
                c.write(f"{point.tag}.{field.name}", chance.choice([0, 1, 1, 2, 30.5, 61, math.nan]))
            scan(3)
            numbers += [float(c._image.get(point, field)) for point, field in fields]
    return numbers, sorted(types)


def test_compiled_and_uncompiled_runs_agree_for_every_type():
    script = "import json; from tests.engine.test_compiled import exercise; print(json.dumps(exercise()))"
    plain = subprocess.check_output(
        [sys.executable, "-c", script], cwd=ROOT, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    numbers, types = exercise()
    assert set(types) == {*type_names(), "SYSTEM"}
    np.testing.assert_allclose(numbers, json.loads(plain)[0], rtol=1e-12, atol=1e-12)


def test_kernels_cached_by_another_installation_do_not_count_as_compiled(tmp_path):
    script = "from dcsblocks.engine import precompile; print(precompile._in_cache('FLAG'))"
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_DISABLE_JIT"}
    subprocess.run(
        [sys.executable, "-c", "from dcsblocks.engine import precompile as p; p.precompile(['FLAG'])"],
        cwd=ROOT,
        env=env,
        check=True,
    )
    shutil.copytree(ROOT / "dcsblocks", tmp_path / "dcsblocks")
    found = [
        subprocess.check_output([sys.executable, "-c", script], cwd=folder, env=env)
        for folder in (ROOT, tmp_path)
    ]
    assert found == [b"True\n", b"False\n"]
