"""Reading what users type: YAML with line numbers, durations, and errors that name the place."""
