"""The parts of the fault campaign: the recording plant, the rig, the operator and the faults."""
