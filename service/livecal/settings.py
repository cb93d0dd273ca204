"""The one definition of a channel's settings, for TOML, Python, the CLI and the control socket."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from livecal.consistency import BEAD_ONLY as BEAD_ONLY
from livecal.consistency import CANTILEVER_ONLY as CANTILEVER_ONLY
from livecal.consistency import problems_with
from livecal.diode_curve import DiodeCurve
from livecal.errors import SettingsError
from livecal.validation import brief, explain

MIN_SEGMENT_LENGTH = 32
MAX_SEGMENT_LENGTH = 2**22
MAX_EXCLUDED_BANDS = 64

# livecal finds these unless they are stated, but their defaults are values that can be stated too.
# So `to_dict` lists the ones that were left open under the key `UNSTATED`, and `parse` reads that.
OPEN_UNLESS_STATED = ("hydrodynamics", "diode")
UNSTATED = "unstated"

# The fluid's name, and the settings that hold only for that fluid.
FLUID_SETTINGS = ("fluid", "nacl_mol_per_l", "viscosity_pa_s", "fluid_density_kg_m3")

Band = tuple[float, float]
SignalUnit = Literal["V", "ratio", "m", "um", "nm"]


def _refuse_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _within(low: float, high: float, unit: str) -> AfterValidator:
    """Limits wide enough for any real set-up and narrow enough to catch a slip of unit."""

    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"must be from {low:.10g} to {high:.10g} {unit}, not {value:.10g}")
        return value

    return AfterValidator(check)


def _ordered(band: Band) -> Band:
    if not 0 <= band[0] < band[1]:
        raise ValueError(f"must be [low, high] in Hz with 0 <= low < high, not {list(band)}")
    return band


def _as_band_list(value: Any) -> Any:
    """MATLAB encodes a list of one pair as the bare pair."""
    if isinstance(value, list | tuple) and value and isinstance(value[0], Real):
        return [value]
    return value


_Number = Annotated[float, BeforeValidator(_refuse_truth_value)]
_Band = Annotated[tuple[_Number, _Number], AfterValidator(_ordered)]
_Frequency = Annotated[_Number, _within(1e-3, 1e9, "Hz")]
_Density = Annotated[_Number, _within(100, 25_000, "kg/m^3")]
_LeverSize = Annotated[_Number, _within(0.1, 1e4, "µm (micrometres)")]
_Scale = Annotated[_Number, _within(1e-3, 1e7, "nm/V")]
_Uncertainty = Annotated[_Number, Field(ge=0, le=1e7)]
_Length = Annotated[_Number, _within(0, 1e4, "µm (micrometres)")]
_Name = Annotated[str, Field(min_length=1, max_length=500)]


def _setting(default: Any, description: str) -> Any:
    return Field(default=default, description=description)


class Settings(BaseModel):
    """How one channel is calibrated. `None` means absent. Build it with `Settings.parse`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    model: Literal["bead", "cantilever"] = Field(description="What is being calibrated.")
    auto_model: bool = _setting(
        True, "Find from the spectrum what is not stated of the instrument."
    )
    aliasing: bool | None = _setting(None, "The converter point-samples. Default: found.")
    method: Literal["auto", "closed_form", "ml", "wls_theory", "wls_experiment", "irls", "ols"] = (
        _setting("auto", "The estimator. auto takes the closed form wherever the model has one.")
    )
    bias_correction: bool = _setting(True, "Remove the estimator's known bias.")
    segment_length: (
        Annotated[int, _within(MIN_SEGMENT_LENGTH, MAX_SEGMENT_LENGTH, "samples")] | None
    ) = _setting(None, "Samples per spectrum. Default: about half a second, live.")
    window: Literal["hann", "rectangular"] = _setting(
        "hann", "hann overlaps by half; rectangular does not overlap."
    )
    fit_range_hz: _Band | None = _setting(None, "Low and high end of the fit, both included.")
    exclude_hz: Annotated[
        tuple[_Band, ...], Field(max_length=MAX_EXCLUDED_BANDS), BeforeValidator(_as_band_list)
    ] = _setting((), "Bands to leave out of the fit.")
    memory_s: Annotated[_Number, _within(1e-3, 1e7, "s")] | None = _setting(
        None, "Time constant of forgetting. Default: keep everything since the last reset."
    )
    recent_s: Annotated[_Number, _within(0.1, 60, "s")] = _setting(
        3.0, "The span behind a live result's recent values."
    )
    auto_exclude: bool = _setting(True, "Find and mask interference lines.")
    auto_reset: bool = _setting(True, "Start again when the signal changes.")
    signal_unit: SignalUnit = _setting("V", "Unit of the samples.")

    temperature_c: Annotated[_Number, _within(-20, 110, "°C (Celsius, not kelvin)")] | None = (
        _setting(None, "Temperature of the sample. Default: 22 ± 3, with a warning.")
    )
    fluid: Literal["water", "air"] | None = _setting(
        None, "Default: water for a bead, air for a cantilever."
    )
    nacl_mol_per_l: Annotated[_Number, _within(0, 5, "mol/L")] = _setting(0.0, "Salt in the water.")
    viscosity_pa_s: Annotated[_Number, _within(1e-6, 0.5, "Pa s (water is 0.001)")] | None = (
        _setting(None, "Default: the fluid's at that temperature.")
    )
    fluid_density_kg_m3: Annotated[_Number, _within(0.01, 25_000, "kg/m^3")] | None = _setting(
        None, "Default: the fluid's at that temperature."
    )

    bead_diameter_um: Annotated[_Number, _within(0.01, 100, "µm (micrometres)")] | None = _setting(
        None, "Gives stiffness and sensitivity."
    )
    sensitivity_nm_per_v: _Scale | None = _setting(
        None, "Measured elsewhere. Gives stiffness by equipartition, and checks the bead."
    )
    hydrodynamics: bool = _setting(
        False, "Use frequency-dependent drag and inertia. Default: found."
    )
    bead_density_kg_m3: _Density = _setting(1050.0, "For hydrodynamics. Silica is about 2000.")
    wall_distance_um: Annotated[_Number, _within(0.005, 1e6, "µm (micrometres)")] | None = _setting(
        None, "From the bead's centre to the nearest wall."
    )
    axial: bool = _setting(False, "The motion is normal to the wall.")
    neighbour_distance_um: _Length | None = _setting(
        None, "To a second trapped bead of the same size, from centre to centre."
    )
    neighbour_angle_deg: Annotated[_Number, _within(-360, 360, "degrees")] | None = _setting(
        None, "From this axis to the line of centres. Default: 0, or 90 if axial."
    )
    crosstalk_from: _Name | None = _setting(
        None, "Another channel of the same bead, whose share of this signal is taken out."
    )

    diode: Literal["none", "fit", "fixed"] = _setting(
        "none", "The photodiode's own filter. Default: found."
    )
    diode_hz: _Frequency | None = _setting(None, "The diode's corner: fixed, or a first guess.")
    diode_alpha: Annotated[_Number, _within(0, 1, "(a fraction)")] | None = _setting(
        None, "The instantaneous share of the diode's response: fixed, or a first guess."
    )
    diode_curve: DiodeCurve | None = _setting(
        None, "A diode that `livecal diode` has measured. A configuration names its diode_file."
    )
    diode_power_from: _Name | None = _setting(
        None, "The input with the light's power, such as the sum, for a measured diode."
    )
    diode_power_v: Annotated[_Number, _within(1e-9, 1e9, "V")] | None = _setting(
        None, "That power, where no input has it."
    )
    lowpass_hz: _Frequency | None = _setting(None, "-3 dB point of a known Butterworth low-pass.")
    lowpass_order: Annotated[int, _within(1, 12, "poles")] = _setting(1, "That filter's order.")
    highpass_hz: _Frequency | None = _setting(None, "-3 dB point of a known AC coupling.")
    noise_floor: bool | None = _setting(None, "Fit white detector noise. Default: found.")
    exposure_s: Annotated[_Number, _within(1e-9, 1e3, "s")] | None = _setting(
        None, "A camera's exposure time, for motion blur."
    )

    drive_hz: _Frequency | None = _setting(None, "Active calibration: the stage's frequency.")
    drive_amplitude_nm: Annotated[_Number, _within(0.01, 1e6, "nm")] | None = _setting(
        None, "The stage's measured amplitude (not peak to peak)."
    )
    stage_nm_per_v: _Scale | None = _setting(
        None, "Scale of a stage channel, which then gives the drive's frequency and amplitude."
    )

    length_um: _LeverSize | None = _setting(None, "Cantilever length, for Sader's method.")
    width_um: _LeverSize | None = _setting(None, "Cantilever width, for Sader's method.")
    invols_nm_per_v: _Scale | None = _setting(None, "Measured sensitivity, for equipartition.")
    invols_kind: Literal["static", "dynamic"] = _setting(
        "static", "static is from a force curve; dynamic is for the freely vibrating lever."
    )
    deflection_kind: Literal["static", "dynamic", "interferometer"] | None = _setting(
        None, "For a signal in a length unit: the kind of InvOLS that scaled it, or interferometer."
    )
    mode_factor: Annotated[_Number, _within(0.1, 2, "(a factor)")] | None = _setting(
        None, "Replaces the rectangular lever's equipartition factor (0.8174 or 0.9707)."
    )
    stiffness_n_per_m: Annotated[_Number, _within(1e-5, 1e4, "N/m")] | None = _setting(
        None, "The lever's known stiffness, normal to it at the tip. Gives the sensitivity."
    )
    tilt_deg: Annotated[_Number, _within(0, 30, "degrees")] | None = _setting(
        None, "The lever's slope towards the sample. Adds stiffness_vertical."
    )
    tip_height_um: _Length | None = _setting(None, "From the lever to the tip's apex.")
    tip_setback_um: _Length | None = _setting(None, "From the lever's free end to the tip.")
    spot_position: Annotated[_Number, _within(0.1, 1, "(1 is the free end)")] | None = _setting(
        None, "The laser spot's distance from the base, over the lever's length. Default: 1."
    )
    spot_size_um: _Length | None = _setting(None, "The spot's 1/e^2 diameter along the lever.")
    higher_modes: bool | None = _setting(None, "Also report f0 and Q of the higher modes.")

    bead_diameter_sigma_um: _Uncertainty | None = _setting(None, "Gives a systematic error.")
    temperature_sigma_c: Annotated[_Number, _within(0, 20, "°C")] | None = _setting(
        None, "Gives a systematic error."
    )
    invols_sigma_nm_per_v: _Uncertainty | None = _setting(None, "Gives a systematic error.")
    sensitivity_sigma_nm_per_v: _Uncertainty | None = _setting(None, "Gives a systematic error.")
    stiffness_sigma_n_per_m: _Uncertainty | None = _setting(None, "Gives a systematic error.")

    @classmethod
    def parse(cls, values: Mapping[str, Any], prefix: str = "") -> Self:
        """Validate, raising `SettingsError`. `prefix` goes before each key in the message."""
        if "model" not in values:
            raise SettingsError(f"{prefix}model: is required; give 'bead' or 'cantilever'")
        given = {k: v for k, v in values.items() if v is not None or k not in cls.model_fields}
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise SettingsError(explain(error, cls.model_fields, prefix)) from None

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy. A value of `None` restores that setting's default.

        A change of model drops the settings that only the old model has.
        """
        kept = self.model_dump(exclude_unset=True)
        if changes.get("model", self.model) != self.model:
            own = BEAD_ONLY if self.model == "bead" else CANTILEVER_ONLY
            kept = {name: value for name, value in kept.items() if name not in own}
        return self.parse({**kept, **changes})

    def to_dict(self) -> dict[str, Any]:
        """The settings in force as plain values, absent ones left out. `parse` reads it back.

        The key `unstated` lists the settings that are there only as defaults, and may be found.
        """
        unstated = [name for name in OPEN_UNLESS_STATED if not self.stated(name)]
        return self.model_dump(mode="json", exclude_none=True) | {UNSTATED: unstated}

    def changes_from(self, old: "Settings") -> dict[str, Any]:
        """The settings that differ from `old`, with `None` for those now absent or left open."""
        before, after = _without_unstated(old.to_dict()), _without_unstated(self.to_dict())
        return {key: after.get(key) for key in before | after if before.get(key) != after.get(key)}

    @property
    def chooses_model(self) -> bool:
        """The closed form and least squares are asked for by name, and fit what is stated."""
        return self.auto_model and self.method in ("auto", "ml")

    def stated(self, name: str) -> bool:
        """Whether the user gave this setting, even if as its default value."""
        return name in self.model_fields_set

    def leaves_open(self, name: str) -> bool:
        """Whether livecal is to find this setting from the spectrum."""
        measured = name == "diode" and self.diode_curve is not None
        return self.chooses_model and not (self.stated(name) or measured)

    @property
    def aliased(self) -> bool:
        """Whether the stated model folds in the power above the Nyquist frequency."""
        return self.model == "bead" if self.aliasing is None else self.aliasing

    @property
    def in_length_units(self) -> bool:
        """Otherwise the signal is in volts, or a ratio of them, and needs a sensitivity."""
        return self.signal_unit not in ("V", "ratio")

    @property
    def fluid_name(self) -> str:
        """The stated fluid; by default water for a bead, and air for a cantilever."""
        return self.fluid or ("water" if self.model == "bead" else "air")

    @property
    def driven(self) -> bool:
        """Whether the stage oscillates, for an active calibration."""
        return self.drive_hz is not None or self.stage_nm_per_v is not None

    @property
    def parts_without_closed_form(self) -> list[str]:
        """Names of the settings that rule out the paper's closed forms."""
        parts = {
            "hydrodynamics": self.hydrodynamics,
            "diode": self.diode != "none" or self.diode_curve,
            "neighbour_distance_um": self.neighbour_distance_um,
            "lowpass_hz": self.lowpass_hz,
            "highpass_hz": self.highpass_hz,
            "noise_floor": self.noise_floor,
            "exposure_s": self.exposure_s,
            "aliasing": self.aliased and self.model == "cantilever",
        }
        return [name for name, used in parts.items() if used]

    @model_validator(mode="before")
    @classmethod
    def _leave_open(cls, values: Any) -> Any:
        return _without_unstated(values) if isinstance(values, Mapping) else values

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for problem in problems_with(self):
            raise ValueError(problem)
        return self


def stated_unit(settings: Settings) -> str | None:
    """`signal_unit` if the user gave it. Otherwise a file or an expression may decide the unit."""
    return settings.signal_unit if settings.stated("signal_unit") else None


def _without_unstated(values: Mapping[str, Any]) -> dict[str, Any]:
    """Drops `unstated` and the settings that it lists. One that was edited since is kept."""
    kept = dict(values)
    names = kept.pop(UNSTATED, None)
    if not isinstance(names, list | tuple | None):
        raise ValueError(f"{UNSTATED} must be a list of names, not {brief(names)}")
    for name in names or ():
        if name not in OPEN_UNLESS_STATED:
            allowed = " and ".join(OPEN_UNLESS_STATED)
            raise ValueError(f"{UNSTATED} may list only {allowed}, not {brief(name)}")
        if name in kept and kept[name] == Settings.model_fields[name].default:
            del kept[name]
    return kept
