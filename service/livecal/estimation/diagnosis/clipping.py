"""When samples count as clipped. Raw inputs are judged by this too, so it loads no scipy."""

MOST_CLIPPED = 1e-3
BIAS_PER_CLIPPED = 2.0  # clipping a fraction p of Gaussian noise scales its spectrum by (1 - p)^2


def piles_up(at_extreme: float, just_inside: float) -> bool:
    """Noise has fewer samples at its extreme than just inside. A clipped signal has far more."""
    return at_extreme > 2 * just_inside + 10
