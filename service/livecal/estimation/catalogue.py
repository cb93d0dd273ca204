"""Every warning that livecal words itself: its code, its gravity, what is wrong and the cure.

The gravity is the best status that a result carrying the warning can have. A key is a code, or
"code.case" where one code has several wordings. docs/warnings.md is tested against this table.
The drivers and file readers, which cannot import livecal, word their own notices.
"""

from dataclasses import dataclass, replace
from typing import Literal

Status = Literal["ok", "warming_up", "unreliable", "failed"]
SEVERITY: dict[Status, int] = {"ok": 0, "warming_up": 1, "unreliable": 2, "failed": 3}

_LOOKS_LIKE = "The spectrum departs from the model in a way that looks like "
_UNFIT = "The spectrum does not fit the model as it is set."
_DRAG = "For a bead of {diameter:g} µm the drag depends on frequency. Set hydrodynamics = true."
_FEWER_PARTS = "Widen fit_range_hz, or fit fewer parts (diode, noise_floor)."

# fmt: off
CATALOGUE: dict[str, tuple[Status, str]] = {
    # The signal
    "too_few_spectra": ("warming_up",
        "Too few samples yet: a result needs {samples} ({seconds:.3g} s) without a gap. "
        "Measure for longer, or lower segment_length."),
    "too_few_spectra.no_mean": ("failed",
        "Experimental weights need more than 2 spectra: with fewer the fit has no mean. "
        "Average more spectra, or use another method."),
    "too_few_spectra.no_variance": ("unreliable",
        "With experimental weights and 4 spectra or fewer the scatter of the fit has no bound. "
        "Average 16 spectra or more, or use another method."),
    "imprecise": ("warming_up",
        "{name} is known to only {error:.0%}, too loosely for its error bar to hold. "
        "Measure for longer (or raise memory_s), or {cure}."),
    "dead_channel": ("failed",
        "The signal is constant or has no power. Check the cable, the detector's supply, the "
        "laser, and that the input is not held at the end of its range."),
    "not_thermal": ("unreliable",
        "Over the fit range the signal looks like {what}. Check the input and the wiring."),
    "clipping": ("unreliable",
        "{share:.2%} of the samples sit at the end of the input range. "
        "Widen the range, lower the gain, or centre the signal."),
    "clipping.input": ("unreliable",
        "{share:.2%} of the samples of the input {name} sit at the end of its range. "
        "Widen the range, lower the gain, or centre the beam."),
    "sum_near_zero": ("unreliable",
        "The divisor {divisor} is near zero (about {level:.3g}), so the signal is mostly noise. "
        "Check the laser, the shutter, and the input that carries the sum."),
    "quantisation": ("unreliable",
        "The converter's step ({step:.3g}) is coarse for this signal. "
        "Raise the gain, choose a smaller input range, or set noise_floor = true."),
    "nonfinite_samples": ("ok",
        "{count} segments were left out for NaN or infinite samples. "
        "Check the source, or lower segment_length to lose less."),
    "nonfinite_samples.newest": ("unreliable",
        "{count} segments were left out for NaN or infinite samples, the newest among them. "
        "Check the source, or lower segment_length to lose less."),
    "too_many_lines": ("unreliable",
        "Lines cover most of the fit range. Raise segment_length, or find their source."),
    "signal_changed": ("unreliable",
        "The signal changed ({change}), and the spectrum mixes before and after. "
        "Reset, or set auto_reset = true."),
    "signal_changed.recording": ("unreliable",
        "The signal changed during the recording (last: {change}). It is steady over {all}. "
        "This is the longest, from {used}. Fit the one that you want alone."),
    "restarted": ("ok", "The signal changed ({change}); only later samples are used."),
    "restarted.recording": ("ok",
        "The signal changed during the recording (last: {change}). It is steady over {all}. "
        "This is the stretch from {used}."),
    "unsteady": ("ok",
        "The signal is changing a little: {name} is now {change:+.1%} from its average."),
    "unsteady.recent": ("ok",
        "Over the last {seconds:.2g} s, {name} is {change:+.1%} from the average, which is more "
        "than chance. If the signal has changed, reset."),
    "disturbed": ("ok",
        "{share:.0%} of the segments were left out for spikes or bumps. Shorter ones lose less."),
    "disturbed.newest": ("unreliable",
        "For the last {seconds:.2g} s the signal has been unlike the average, which may be out of "
        "date. Wait until it settles."),
    "disturbed.most": ("unreliable",
        "{share:.0%} of the segments were left out for spikes, bumps or changes, so the rest may "
        "not be typical. Find the source, or lower segment_length."),
    "restless_noise": ("ok", "Noise comes and goes at {bands} Hz, which is left out of the fit."),
    "repeated_samples": ("unreliable",
        "{share:.1%} of the samples repeat the one before, as when a lost frame is replaced or a "
        "value is held. That makes the motion look slower. Read only new samples, or mark the lost "
        "ones with NaN."),
    "repeated_samples.between": ("unreliable",
        "{share:.1%} of the samples lie exactly between their neighbours, as when lost frames are "
        "interpolated or the signal is resampled. Use the measured samples, with NaN for lost "
        "ones."),
    "not_gaussian.detector": ("unreliable",
        "The positions are not Gaussian: steps far from the centre differ from those near it, as "
        "when the detector saturates. Centre the beam, or use a stiffer trap or a smaller drive."),
    "not_gaussian.trap": ("unreliable",
        "The positions are not Gaussian, as in an anharmonic trap, with two places to rest, or "
        "with a tether. Use a stiffer trap, and look at a histogram."),
    "not_gaussian.steps": ("unreliable",
        "The steps between samples are not Gaussian, as from frequent spikes, or from a tracker "
        "that jumps, locks to pixels or repeats frames. Look at the time trace."),

    # Range and resolution
    "corner_below_range": ("unreliable",
        "The spectrum has no plateau within the fit range: the corner lies below it, or this is "
        "drift or a free bead (a random walk). Lower the bottom of fit_range_hz, or raise "
        "segment_length."),
    "corner_above_range": ("unreliable",
        "The spectrum does not fall within the fit range: the corner lies above it, or this is "
        "white noise and not a trapped bead. Raise the top of fit_range_hz or the sample rate, "
        "and check that a bead is in the trap."),
    "corner_above_nyquist": ("unreliable",
        "The corner is near or above the Nyquist frequency, where it cannot be measured, or "
        "this is white noise and not a trapped bead. Sample at least four times faster."),
    "corner_above_nyquist.slow": ("unreliable",
        "The spectrum falls too little before the Nyquist frequency: a corner above it, with a "
        "filter or some slow noise, would look the same. Sample at least four times faster. For "
        "a camera, give the signal in units of length, or exposure_s."),
    "resonance_outside_range": ("unreliable",
        "f0 came out at {f0:.6g} Hz, outside the fit range. Set fit_range_hz around it."),
    "under_resolved": ("unreliable",
        "The {what} spans only {bins:.2g} frequency bins, so the window blurs it. {cure}"),
    "longer_segments": ("ok",
        "Segments were lengthened to {length} samples ({seconds:.3g} s) to resolve the spectrum."),
    "longer_segments.waiting": ("warming_up",
        "No corner or peak is well resolved yet, so segments of {seconds:.3g} s are being tried, "
        "which takes {wait:.3g} s. None longer than {longest:.3g} s will be."),
    "longer_segments.in_vain": ("ok",
        "Segments of up to {seconds:.3g} s were tried, and did not help."),
    "no_resonance": ("failed",
        "No thermal resonance shows in the fit range. Set fit_range_hz around the peak, raise "
        "segment_length if the peak is only a bin or two wide, and check that the laser is on the "
        "cantilever."),
    "no_resonance.line": ("failed",
        "No resonance is resolved, but the line at {f:.6g} Hz may be one. {cure}"),
    "ambiguous_resonance": ("unreliable",
        "More than one peak may be the fundamental, and the first was fitted: {candidates}. "
        "Set the range of the one near the lever's nominal frequency."),
    "ambiguous_resonance.alias": ("unreliable",
        "The peak at {f:.6g} Hz may be the alias of a higher mode. The fundamental is then at "
        "{fundamental}. Set that range, or change the sample rate, which moves only an alias."),
    "ambiguous_resonance.mode": ("unreliable",
        "The peak at {f:.6g} Hz looks like a higher mode, for which the stiffness is wrong. The "
        "fundamental is at {fundamental}. Set that range, or give this mode's mode_factor."),
    "ambiguous_resonance.line": ("unreliable",
        "The sharp line at {f:.6g} Hz may be the fundamental, and the fitted peak its second "
        "mode. Raise segment_length, or set fit_range_hz around the right peak."),
    "too_few_bins": ("failed",
        "Fewer than {least} frequencies are left to fit. "
        "Widen fit_range_hz, exclude less, or raise segment_length."),
    "leakage": ("unreliable",
        "Leakage from untapered segments biases the values by up to {bias:.2%}, which the error "
        "bars cannot hold. Use window = 'hann', or raise segment_length."),
    "leakage.drive": ("unreliable",
        "Without a taper, a drive between two bins leaks into the whole spectrum. "
        "Use window = 'hann', or segments that hold a whole number of drive periods."),
    "estimator_bias": ("unreliable",
        "The estimator's own bias, up to {bias:.2%}, is too large for the error bars. {cure}."),
    "fit_failed": ("failed", "The model cannot describe this spectrum. Check the model."),
    "fit_failed.singular": ("failed",
        "The spectrum does not determine the model's parameters. " + _FEWER_PARTS),
    "fit_failed.unsettled": ("failed",
        "The fit did not settle, so the spectrum does not determine this model. " + _FEWER_PARTS),
    "fit_failed.overflow": ("failed",
        "The fit left the range of floating-point numbers, so this spectrum does not suit the "
        "model. Check the model, fit_range_hz and the signal."),

    # Misfit. Where two of these explain it equally well, the earlier, commoner one is named.
    # That is a guess, so they advise no setting. `Finding.cured_by` does, once one has been tried.
    "noise_floor": ("unreliable", _LOOKS_LIKE + "a white noise floor."),
    "drift": ("unreliable", _LOOKS_LIKE + "drift or 1/f noise at low frequency."),
    "aliasing": ("unreliable", _LOOKS_LIKE + "aliasing."),
    "aliasing.found": ("ok",
        "The spectrum shows that the converter point-samples, so aliasing is modelled. "
        "Set aliasing = true."),
    "anti_aliasing": ("unreliable", _LOOKS_LIKE + "an anti-alias filter."),
    "roll_off": ("unreliable", _LOOKS_LIKE + "a roll-off at high frequency."),
    "second_corner": ("unreliable",
        _LOOKS_LIKE + "a second corner, as from a second bead, a tether or cross-talk from the "
        "axial signal. Check the trap and the detector's alignment."),
    "second_corner.fitted": ("unreliable",
        "The spectrum has two corners of like strength, at {fc:.4g} and {other:.4g} Hz, and "
        "either could be the trap's. Look for a second bead, a tether or cross-talk from the "
        "axial signal."),
    "hydrodynamics": ("unreliable", _LOOKS_LIKE + "frequency-dependent drag."),
    "peak_shape": ("unreliable",
        _LOOKS_LIKE + "a smeared or lopsided peak, as from a drifting f0 or another resonance "
        "on it. If f0 drifts, measure for less long. An alias moves with the sample rate."),
    "interference": ("unreliable",
        "The fit includes interference lines. Set auto_exclude = true, or use exclude_hz."),
    "misfit": ("unreliable",
        "The spectrum departs from the model in no familiar way. Look at the residuals."),
    "misfit.unusual": ("unreliable",
        "The spectrum fits only with a gain or a noise that no usual instrument has, so it may not "
        "be this model's thermal motion. Check the model, the signal and the sample rate."),

    # Physics
    "needs_hydrodynamics": ("unreliable", _DRAG),
    "needs_hydrodynamics.unseen": ("ok",
        _DRAG + " This spectrum shows no sign of it, so check bead_diameter_um."),
    "needs_hydrodynamics.slight": ("ok",
        _DRAG + " Without it a real bead's values are off by about {size:.1%} beyond sigma."),
    "fc_near_diode": ("unreliable",
        "fc ({fc:.4g} Hz) is too near the diode's frequency ({diode_hz:.4g} Hz) to tell which is "
        "which. Measure the diode with a weaker trap, and give its diode_file or diode = 'fixed'."),
    "fc_near_diode.filter": ("unreliable",
        "The spectrum has corners at {fc:.4g} and {other:.4g} Hz, and either could be a filter's. "
        "Give the filter's as lowpass_hz, or raise the detector's bandwidth."),
    "fc_near_diode.assumed": ("ok",
        "Of the corners at {fc:.4g} and {other:.4g} Hz, the higher was taken for a filter's. If it "
        "is the trap's, give the lower as lowpass_hz."),
    "fc_near_diode.empty": ("unreliable",
        "A corner at {fc:.4g} Hz on so high a floor is also what a photodiode makes of light noise "
        "with no bead in the trap. If there is a bead, set diode = 'fixed', or 'none' for a fast "
        "detector."),
    "diode_not_seen": ("unreliable",
        "The spectrum shows no roll-off like a photodiode's. Set diode = 'none' or 'fixed', "
        "raise the top of fit_range_hz, or describe the filter with lowpass_hz."),
    "diode_not_seen.held": ("ok",
        "The spectrum does not determine the diode, so the errors allow for any usual one."),
    "outside_validity": ("unreliable",
        "The bead's centre is {radii:.3g} radii from the wall, and this drag model holds only "
        "from {least}. {cure}, or calibrate actively without wall_distance_um."),
    "sader_invalid": ("unreliable",
        "Sader's method does not hold here: {reasons}. Measure the stiffness in air and give "
        "it as stiffness_n_per_m, or give invols_nm_per_v."),
    "sader_invalid.spare": ("ok",
        "Sader's method does not hold here ({reasons}), so stiffness_sader is only a rough check."),
    "outside_validity.neighbour": ("unreliable",
        "The beads' centres are {radii:.3g} radii apart, and the formulas for their coupling hold "
        "only from {least}. Move the traps apart."),
    "diode_power": ("unreliable",
        "The light's power is {power:.3g} V, but the diode was measured from {low:.3g} to "
        "{high:.3g} V. Measure it at this power too."),
    "diode_power.unknown": ("unreliable",
        "The diode was measured from {low:.3g} to {high:.3g} V, and changes with the power. Give "
        "diode_power_from or diode_power_v."),
    "crosstalk": ("unreliable",
        "This signal and {other} are not a constant mixture of two independent axes, as with two "
        "beads, a tether, unlike filters, or strong noise. Divide by the sum, or else remove "
        "crosstalk_from."),
    "crosstalk.gross": ("unreliable",
        "This signal and {other} are so alike that their axes cannot be told apart. Check that "
        "they are different axes, or turn the detector."),
    "crosstalk.silent": ("unreliable",
        "{other} shows no motion to compare with. Check it, or remove crosstalk_from."),
    "crosstalk_symmetric": ("ok",
        "The corners of this signal and of {other} are too alike to show a rotation of the axes, "
        "so only the symmetric part of the cross-talk is removed. The total error holds the rest."),
    "no_drive_peak": ("failed",
        "The bead shows no peak at {f:.5g} Hz. Check that the stage is moving at that frequency "
        "along this axis, or raise its amplitude."),
    "no_drive_peak.stage": ("failed",
        "The stage channel shows no sinusoidal motion. Start the drive, or check the channel."),
    "drive_frequency": ("unreliable",
        "The bead's peak is near {f:.5g} Hz, not at the drive. Correct drive_hz."),
    "drive_unresolved": ("failed",
        "The drive lies at the very end of the spectrum. Make segment_length hold at least "
        "eight periods of it, and keep it below the Nyquist frequency."),
    "drive_changed": ("unreliable",
        "The drive's amplitude changed to {factor:.3g} times what it was, to judge by the bead. "
        "Set drive_amplitude_nm anew, or reset if it is right now."),
    "drive_changed.within": ("unreliable",
        "The drive's power changed by about {change:+.0%}, to judge by the bead. Hold it steady "
        "and reset, or record the stage and give stage_nm_per_v."),
    "drive_shape": ("unreliable",
        "The drive is not a sine: its harmonics have {size:.1%} of its amplitude. Drive with a "
        "sine, or record the stage and give stage_nm_per_v."),
    "drive_shape.modulated": ("unreliable",
        "The drive's amplitude swings by about {size:.0%}, or it keeps pausing. Hold it steady, or "
        "record the stage and give stage_nm_per_v."),
    "drive_shape.paused": ("unreliable",
        "The drive pauses. Keep it running, or record the stage and give stage_nm_per_v."),
    "routes_disagree": ("unreliable",
        "The measured drag is {ratio:.3g} times Stokes' for a bead of {diameter:g} µm in this "
        "fluid and place. Perhaps {slip}."),
    "routes_disagree.size": ("unreliable",
        "The measured drag is that of a bead of {diameter:.3g} µm in this fluid. Perhaps {slip}. "
        "If the fluid is not water, give viscosity_pa_s."),
    "routes_disagree.sensitivity": ("unreliable",
        "The drive gives {ratio:.3g} times the stated length scale. Perhaps {slip}."),
    "routes_disagree.lever": ("unreliable",
        "{source} gives {ratio:.3g} times {rival} stiffness. Perhaps {slip}."),
    "extra_drag": ("ok",
        "The measured drag is {ratio:.3g} times Stokes', as with a wall {height:.3g} µm from the "
        "bead's centre. If none is near, check that bead_diameter_um is not the radius, that "
        "a drive's amplitude is its peak and not its rms, the viscosity, and the length scale."),
    "extra_drag.dual": ("ok",
        "The drag is above Stokes'. If a wall is why, the beads shelter each other less than was "
        "assumed, and the stiffness is up to {size:.0%} too high; total holds that. Give "
        "wall_distance_um, or else viscosity_pa_s."),
    "temperature_assumed": ("ok",
        "No temperature was given, so {value:g} ± {sigma:g} °C is assumed; see each systematic "
        "error. Set temperature_c."),

    # A height series
    "surface_not_seen": ("unreliable",
        "The drag changes too little with the height to place the surface. Go to within three "
        "radii of it, or measure for longer."),
    "height_misfit": ("unreliable",
        "The drags do not follow a wall's. Check that the heights are in µm, the bead's size, and "
        "the stage for drift; leave out any points at which the bead touches."),
    "height_misfit.drag": ("unreliable",
        "Far from the wall the drag is {ratio:.3g} times Stokes' for this bead and fluid. Check "
        "that bead_diameter_um is the diameter, the drive's amplitude, and the channel's fluid."),
    "heights_left_out": ("ok",
        "{count} of the results were left out: they are not ok, or were too near the wall."),
    "focal_shift_assumed": ("ok",
        "No focal_shift was given, so 0.9 ± 0.1 is assumed. It is about 0.8 for oil immersion, and "
        "1 for water."),

    # Spectra made elsewhere, and files
    "n_spectra_estimated": ("ok",
        "{given}. The scatter is that of about {count:.3g} spectra, and the error bars follow it."),
    "correlated_bins": ("ok",
        "Neighbouring points are correlated, as by a taper or by smoothing. "
        "The error bars allow for it."),
    "file_gaps": ("ok", "The recording has {gaps}, which no segment spans."),

    # The daemon
    "stale": ("unreliable", "This result is old. {fault}"),
    "channel_failed": ("failed",
        "The calibration failed ({error!r:.200}) and starts again. Please report this."),
}
# fmt: on

_WANT_FINER_BINS = {
    "under_resolved",
    "corner_below_range",
    "no_resonance.line",
    "ambiguous_resonance.line",
    "too_few_bins",
}


@dataclass(frozen=True, slots=True)
class Finding:
    """One warning as a result carries it. `status` is its gravity."""

    code: str
    message: str
    status: Status = "unreliable"
    wants_finer_bins: bool = False  # longer segments may cure it

    def tolerated(self) -> "Finding":
        """As a note, for a fault that the errors allow for."""
        return Finding(
            self.code, f"{self.message} The error bars were widened to allow for it.", "ok"
        )

    def off_by(self, effect: float) -> "Finding":
        """With the relative size of its fault."""
        size = f"about {max(effect, 0.01):.0%}" if effect < 1 else "more than their own size"
        return replace(self, message=f"{self.message} The values are off by {size}.")

    def cured_by(self, change: str, found: str) -> "Finding":
        """With a change of settings that was tried on this spectrum, and what was then found."""
        cure = f"{change[0].upper()}{change[1:]}: that was tried, and gives a good fit"
        return replace(self, message=f"{_UNFIT} {cure}{f' ({found})' if found else ''}.")

    def incurable(self) -> "Finding":
        return replace(self, message=f"{self.message} No setting that livecal tried cures it.")


def warning(key: str, **facts: object) -> Finding:
    """The catalogue's entry, with `facts` filled into its wording."""
    gravity, wording = CATALOGUE[key]
    return Finding(key.partition(".")[0], wording.format(**facts), gravity, key in _WANT_FINER_BINS)


class FitFailed(Exception):
    """Ends a fit with the status `failed`. It never reaches the user as an exception."""

    def __init__(self, key: str, **facts: object) -> None:
        self.finding = replace(warning(key, **facts), status="failed")

    def bare(self) -> "FitFailed":
        """A copy to keep or to raise again. A traceback would keep whole spectra in memory."""
        twin = FitFailed.__new__(FitFailed, *self.args)
        twin.finding = self.finding
        return twin


# All that a fit to a bad spectrum may raise. np.linalg.LinAlgError is a ValueError.
FIT_ERRORS = (FitFailed, ArithmeticError, ValueError)
