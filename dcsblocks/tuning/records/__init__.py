"""Logs as historians and spreadsheets write them, read into signals over time."""
