"""From a configuration to an image and its scan. The engine has no clock and does no I/O."""
