"""Sources of samples: the simulator, NI-DAQmx hardware and recordings."""
