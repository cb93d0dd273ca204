"""Whether the fitted parameters lie where the data and the model can vouch for them."""

import math

from livecal.estimation import causes
from livecal.estimation.model import Model
from livecal.estimation.result import Finding, Parameter
from livecal.estimation.spectrum import Spectrum
from livecal.settings import MAX_SEGMENT_LENGTH, Band

LEAST_BINS_PER_WIDTH = 4  # across a line width, or below a corner
# Beyond this relative error a value is too skewed for a symmetric error bar.
_LOOSEST = {"fc": 0.15, "Q": 0.15, "D": 0.2, "stiffness": 0.2, "diode_hz": 0.2}
_HIGHEST_ALIASED_CORNER = 0.29  # of the sample rate
_LEAST_DIODE_RATIO = 3
_LOWEST_DIODE_HZ = 5000  # silicon photodiodes have their corner above this
_LEAST_WALL_RADII = {True: 1.5, False: 1.1}  # with and without hydrodynamics


def check_limits(
    model: Model, theta: list[float], sigma: list[float], spectrum: Spectrum, fitted: Band
) -> list[Finding]:
    if model.settings.model == "bead":
        findings = _corner(model, theta[0], sigma[0], spectrum, fitted)
    else:
        findings = _resonance(theta[0], theta[1], spectrum, fitted)
    if model.settings.diode == "fit":
        index = len(model.main)
        findings += _diode(model, theta[0], theta[index], theta[index + 1], sigma[index + 1])
    return findings + _wall(model)


def check_precision(params: dict[str, Parameter]) -> list[Finding]:
    for name, loosest in _LOOSEST.items():
        param = params.get(name)
        if param is not None and param.sigma > loosest * param.value:
            cure = "hold the diode fixed" if name == "diode_hz" else "widen fit_range_hz"
            message = (
                f"{name} is known to only {min(param.sigma / param.value, 9.99):.0%}, too loosely "
                f"for its error bar to hold. Measure for longer (or raise memory_s), or {cure}."
            )
            return [Finding("imprecise", message, "warming_up")]
    return []


def longer_segments(spectrum: Spectrum, factor: int) -> str:
    if not spectrum.segment_length:
        return f"Use segments at least {factor} times as long."
    if spectrum.segment_length * factor > MAX_SEGMENT_LENGTH:
        return f"Lower the sample rate, and set segment_length = {MAX_SEGMENT_LENGTH}."
    return f"Set segment_length = {spectrum.segment_length * factor} or more."


def under_resolved(what: str, width_hz: float, spectrum: Spectrum, at_hz: float) -> list[Finding]:
    bins = width_hz / spectrum.spacing(at_hz)
    if bins >= LEAST_BINS_PER_WIDTH:
        return []
    factor = 2 ** math.ceil(math.log2(2 * LEAST_BINS_PER_WIDTH / max(bins, 1e-6)))  # with a margin
    cure = longer_segments(spectrum, factor)
    message = f"The {what} spans only {bins:.2g} frequency bins, so the window blurs it. {cure}"
    return [Finding("under_resolved", message)]


def _corner(
    model: Model, fc: float, sigma: float, spectrum: Spectrum, fitted: Band
) -> list[Finding]:
    findings = under_resolved("corner", fc, spectrum, fc)
    rate = model.sample_rate_hz
    if fc < fitted[0]:
        findings.append(Finding(*causes.CORNER_BELOW_RANGE))
    elif model.aliased and rate and fc + 3 * min(sigma, 0.1 * fc) > _HIGHEST_ALIASED_CORNER * rate:
        # The spectrum is then nearly flat, and any filter or drift passes for its slight slope.
        message = (
            "The corner is near or above the Nyquist frequency, where it cannot be measured, or "
            "this is white noise and not a trapped bead. Sample at least four times faster."
        )
        findings.append(Finding("corner_above_nyquist", message))
    elif fc > fitted[1]:
        findings.append(Finding(*causes.CORNER_ABOVE_RANGE))
    return findings


def _resonance(f0: float, q: float, spectrum: Spectrum, fitted: Band) -> list[Finding]:
    findings = under_resolved("peak", min(f0 / q, f0 * q), spectrum, f0)
    if not fitted[0] <= f0 <= fitted[1]:
        message = f"f0 came out at {f0:.6g} Hz, outside the fit range. Set fit_range_hz around it."
        findings.append(Finding("resonance_outside_range", message))
    return findings


def _diode(
    model: Model, corner: float, diode_hz: float, alpha_squared: float, sigma: float
) -> list[Finding]:
    cure = "Measure the diode with a weaker trap, and set diode = 'fixed'."
    if alpha_squared + 3 * sigma > 1 or alpha_squared + 4 * sigma < 0:
        message = (
            "The spectrum shows no roll-off like a photodiode's. Set diode = 'none' or 'fixed', "
            "raise the top of fit_range_hz, or describe the filter with lowpass_hz."
        )
        return [Finding("diode_not_seen", message)]
    if model.settings.model == "bead" and (
        diode_hz < _LEAST_DIODE_RATIO * corner or corner > _LOWEST_DIODE_HZ
    ):
        message = (
            f"fc ({corner:.4g} Hz) is too near the diode's frequency ({diode_hz:.4g} Hz) to tell "
            f"which is which. {cure}"
        )
        return [Finding("fc_near_diode", message)]
    return []


def _wall(model: Model) -> list[Finding]:
    settings = model.settings
    if not (settings.wall_distance_um and settings.bead_diameter_um):
        return []
    radii = 2 * settings.wall_distance_um / settings.bead_diameter_um
    least = _LEAST_WALL_RADII[settings.hydrodynamics]
    if radii >= least * (1 - 1e-9):
        return []
    cure = "Set hydrodynamics = false" if settings.hydrodynamics else "Move the bead further out"
    message = (
        f"The bead's centre is {radii:.3g} radii from the wall, and this drag model holds only "
        f"from {least}. {cure}, or calibrate actively without wall_distance_um."
    )
    return [Finding("outside_validity", message)]
