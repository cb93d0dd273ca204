"""The likelihood fit finds its answer from a cold start."""

import pytest

from tests.estimation.helpers import exact


@pytest.mark.parametrize("fc", [20, 300, 2000])
@pytest.mark.parametrize("size", [1e-18, 1e6])
def test_cold_start_and_binning_hold_after_an_hour(fc, size):
    """7,200 spectra of half a second: binning may cost a tenth of that error bar."""
    theta = [fc, size, 9000, 0.16, size * 2e-12]
    chosen = {"hydrodynamics": True, "bead_diameter_um": 3, "diode": "fit", "noise_floor": True}
    result = exact(theta, 7200, model="bead", temperature_c=25, **chosen)
    truth = {"fc": fc, "D": size, "diode_hz": 9000, "diode_alpha": 0.4, "noise_floor": theta[4]}
    assert result.status == "ok"
    for name, value in truth.items():
        assert abs(result.params[name].value - value) < 0.1 * result.params[name].sigma
