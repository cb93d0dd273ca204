"""Real-time thermal calibration of optical tweezers and AFM cantilevers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from livecal.errors import InputError, LivecalError, SettingsError
    from livecal.estimation.calibrator import Calibrator
    from livecal.estimation.least_squares import correct_diffusion
    from livecal.estimation.offline import fit, fit_spectrum
    from livecal.estimation.planning import measuring_time
    from livecal.estimation.result import Result
    from livecal.settings import Settings

__all__ = [
    "Calibrator",
    "InputError",
    "LivecalError",
    "Result",
    "Settings",
    "SettingsError",
    "correct_diffusion",
    "fit",
    "fit_spectrum",
    "measuring_time",
]

# Imported on first use, so that `livecal --help` does not wait for numpy and scipy.
_HOMES = {
    "Calibrator": "estimation.calibrator",
    "InputError": "errors",
    "LivecalError": "errors",
    "Result": "estimation.result",
    "Settings": "settings",
    "SettingsError": "errors",
    "correct_diffusion": "estimation.least_squares",
    "fit": "estimation.offline",
    "fit_spectrum": "estimation.offline",
    "measuring_time": "estimation.planning",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'livecal' has no attribute {name!r}")
    return getattr(import_module(f"livecal.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
