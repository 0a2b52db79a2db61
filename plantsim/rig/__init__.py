"""The test rig: a scenario file, run against a controller in one of three modes."""
