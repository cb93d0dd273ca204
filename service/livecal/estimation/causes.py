"""Codes and messages of the faults that more than one stage of the analysis can find."""

CORNER_ABOVE_RANGE = (
    "corner_above_range",
    "The spectrum does not fall within the fit range: the corner lies above it, or this is white "
    "noise and not a trapped bead. Raise the top of fit_range_hz or the sample rate, and check "
    "that a bead is in the trap.",
)
CORNER_BELOW_RANGE = (
    "corner_below_range",
    "The spectrum has no plateau within the fit range: the corner lies below it, or this is "
    "drift or a free bead (a random walk). Lower the bottom of fit_range_hz, or raise "
    "segment_length.",
)
NO_RESONANCE = (
    "no_resonance",
    "No thermal resonance shows in the fit range. Set fit_range_hz around the peak, raise "
    "segment_length if the peak is only a bin or two wide, and check that the laser is on the "
    "cantilever.",
)
NO_SIGNAL = (
    "dead_channel",
    "The signal is constant or has no power. Check the cable, the detector's supply, the laser, "
    "and that the input is not held at the end of its range.",
)
