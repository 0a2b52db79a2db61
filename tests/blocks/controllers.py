"""Every feedback controller, as YAML settings."""

import math

MODEL = "mgain: 1, tlg1: 1min, td: 20s"
POLE = math.exp(-1 / 60)

# Set up for a process of gain 1, lag 1 min and dead time 20 s, at a 1 s scan.
CONTROLLERS = {
    "PID": "type: PID, ctlactn: REVERSE, k: 2, t1: 1min, t2: 5s",
    "SMITH": f"type: SMITH, ctlactn: REVERSE, k: 2, t1: 1min, {MODEL}, tfe: 10s",
    "RSMITH": f"type: RSMITH, ctlactn: REVERSE, k: 2, t1: 1min, {MODEL}, ek: 1.5, et1: 1min, et2: 5s",
    "TWODOF": f"type: TWODOF, process: STABLE, ctlactn: REVERSE, k: 1.5, t1: 1min, {MODEL}, tcs: 1min",
    "MRSMITH": f"type: MRSMITH, ctlactn: REVERSE, k: 2, t1: 1min, td: 20s, structure: A, b1: {1 - POLE}, f1: {-POLE}",
    "ASMITH": f"type: ASMITH, ctlactn: REVERSE, tm: 30s, {MODEL}, tdmax: 40s",
    "DSMITH": "type: DSMITH, p1_k: 2, p1_t1: 1min, p1_mgain: 1, p1_tlg1: 1min, p1_td: 20s",
}

# The first move after a transfer, for each percent of error: K·dt/T1, or what stands for it.
INTEGRAL_STEP = dict.fromkeys(CONTROLLERS, 2 / 60) | {"ASMITH": 1 - math.exp(-1 / 30), "TWODOF": 1 - POLE}

NEW_MODEL = [("MGAIN", 1.5), ("TLG1", 1.4), ("TD", 0.05), ("TD", 0.6)]
RETUNES = {
    "PID": [("K", 4), ("K", 0.5), ("T1", 0.5), ("T2", 0.2), ("T2", 0)],
    "SMITH": [("K", 4), ("TFE", 0), ("TLD", -0.1), ("TLD", 0.2), ("TLG2", 0.1), *NEW_MODEL],
    "RSMITH": [("K", 4), ("EK", 0.5), ("ET2", 0), *NEW_MODEL],
    "TWODOF": [("K", 3), ("TCS", 0.8), ("MGAIN", 0.7), *NEW_MODEL],
    "MRSMITH": [("K", 4), ("B1", 0.03), ("F1", -0.9), ("TD", 0)],
    "ASMITH": [("TM", 0.3), *NEW_MODEL],
    "DSMITH": [("P1_K", 4), ("TFE", 0), *((f"P1_{name}", value) for name, value in NEW_MODEL)],
}

# Slow enough that any honest move in one scan is small beside a bump.
_SLOW = "ctlactn: REVERSE, mgain: 1, tlg1: 30min, td: 1min"
GENTLE = {
    "PID": "type: PID, ctlactn: REVERSE, k: 1, t1: 30min, t2: 3s",
    "SMITH": f"type: SMITH, k: 1, t1: 30min, {_SLOW}",
    "RSMITH": f"type: RSMITH, k: 1, t1: 30min, ek: 0.5, et1: 30min, {_SLOW}",
    "TWODOF": f"type: TWODOF, process: STABLE, k: 1, t1: 30min, tcs: 30min, {_SLOW}",
    "MRSMITH": "type: MRSMITH, ctlactn: REVERSE, k: 1, t1: 30min, td: 1min, y2: 0, b1: 0.001, f1: -0.999",
    "ASMITH": f"type: ASMITH, tm: 30min, tdmin: 50s, tdmax: 70s, {_SLOW}",
    "DSMITH": "type: DSMITH, p1_k: 1, p1_t1: 30min, p1_mgain: 1, p1_tlg1: 30min, p1_td: 1min",
}
_MODELS = {"MGAIN": [0.6, 2], "TLG1": [20, 40], "TD": [0, 1.1]}
GENTLE_RETUNES = {
    "PID": {"K": [0.3, 2], "T1": [20, 60], "T2": [0, 0.1], "CTLEQN": ["EQA", "EQC"], "PIDFORM": [0, 1]},
    "SMITH": {"K": [0.3, 2], "TFE": [0, 10], "TLD": [-5, 0, 5]} | _MODELS,
    "RSMITH": {"K": [0.3, 2], "EK": [0.2, 1]} | _MODELS,
    "TWODOF": {"K": [0.3, 2], "TCS": [20, 40], "PROCESS": ["INTEGRATING", "UNSTABLE"]} | _MODELS,
    "MRSMITH": {"K": [0.3, 2], "B1": [0.0005, 0.002], "TD": [0, 2]},
    "ASMITH": {"TM": [20, 60]} | _MODELS,
    "DSMITH": {"P1_K": [0.3, 2]} | {f"P1_{name}": values for name, values in _MODELS.items()},
}
