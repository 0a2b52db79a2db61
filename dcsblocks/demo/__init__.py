"""Runs an example: plantsim and the controller as separate processes, watched as any client would."""
