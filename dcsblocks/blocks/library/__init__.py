"""The built-in block types. The file `pid.py` holds the type PID."""
