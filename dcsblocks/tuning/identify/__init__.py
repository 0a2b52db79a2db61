"""Process models from logged inputs and outputs."""
