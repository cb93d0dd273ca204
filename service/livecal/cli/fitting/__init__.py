"""The parts of `livecal fit`."""
