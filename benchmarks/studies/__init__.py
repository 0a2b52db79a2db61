"""The published dead-time studies, recomputed through the engine and plantsim."""
