"""Writes the methods paragraph. Each sentence follows from a field of this very result."""

from collections.abc import Iterator

from livecal.report import Message
from livecal.report.references import Cite, References
from livecal.report.routes import route_sentences
from livecal.report.wording import has_warning, listed

_ESTIMATORS = {
    "closed_form": "by the closed-form estimator",
    "ml": "by maximum likelihood",
    "wls_theory": "by least squares, weighted by the model",
    "wls_experiment": "by least squares, weighted by the data",
    "irls": "by iteratively reweighted least squares",
    "ols": "by unweighted least squares",
}
# By key of `found` or name of a setting: the words, and the source if there is one.
_PARTS = {
    "liquid_damping": ("damping that grows with frequency", ""),
    "neighbour_distance_um": ("the coupling to a second bead", "two_beads"),
    "bumps_hz": ("vibration", ""),
    "other_peaks_hz": ("the wings of other peaks", ""),
    "second_corner_hz": ("a weak second Lorentzian", ""),
    "slow_noise": ("slow noise (drift, 1/f)", ""),
    "exposure_s": ("motion blur", "blur"),
    "blur_possible": ("possible motion blur", "blur"),
    "lowpass_hz": ("a low-pass filter", ""),
    "highpass_hz": ("AC coupling", ""),
    "aliasing": ("aliasing", "lorentzian"),
    "noise_floor": ("white detector noise", ""),
    "smooth_gain": ("a smooth gain in place of any unstated filter", ""),
}


def methods_of(result: Message) -> tuple[str, list[str]]:
    """The paragraph, and the numbered references that it cites."""
    references = References()
    sentences = list(_spectrum(result))
    if result["params"]:
        sentences += _fit(result, references.cite)
        sentences += route_sentences(result, references.cite)
        sentences.append(_errors(result))
    else:
        sentences.append("No fit gave values." if result["n_spectra"] else "Nothing was fitted.")
    return " ".join(sentences), references.cited()


def _spectrum(result: Message) -> Iterator[str]:
    inputs, count = result.get("inputs", {}), result["n_spectra"]
    if not count:
        yield "No spectrum has been averaged."
        return
    if "segment_length" not in result:
        yield "The power spectrum was made by another program."
        return
    is_tapered = inputs.get("window", "hann") == "hann"
    window = "Hann window, half overlap" if is_tapered else "no taper, no overlap"
    yield (
        f"The one-sided power spectrum is the mean over {_counted(count, 'segment')} of "
        f"{result['segment_length']:,} samples"
        + (f" ({window})" if "inputs" in result else "")
        + f", from {result['duration_s']:.4g} s of signal."
    )
    if memory_s := inputs.get("memory_s"):
        yield f"Older segments count for less, with a time constant of {memory_s:g} s."
    if has_warning(result, "gaps_bridged"):
        yield (
            "Missing samples were drawn at random from an autoregressive model of the signal, "
            "and the errors were widened for that."
        )
    left_out = {"disturbed": "disturbed_segments", "incomplete": "dropped_segments"}
    counts = [_counted(result[k], f"{why} segment") for why, k in left_out.items() if result.get(k)]
    if counts:
        yield f"The mean leaves out {listed(counts)}."
    if "crosstalk" in result["params"] and "crosstalk_from" in inputs:
        yield f"Cross-talk from {inputs['crosstalk_from']} was removed by the cross spectrum."


def _fit(result: Message, cite: Cite) -> Iterator[str]:
    inputs, method = result.get("inputs", {}), result["method"]
    model, text = _model(result, cite), "The spectrum was fitted"
    if band := result.get("fit_range_hz"):
        text += " from {:g} to {:g} Hz".format(*(float(f"{hz:.4g}") for hz in band))
    yield f"{text} with {model}, {_ESTIMATORS.get(method, f'by {method}')} {cite('fit')}."
    if parts := list(_parts(result, cite)):
        yield f"The model allows for {listed(parts)}."
    if method.startswith("wls") and "inputs" in result:
        done = "was" if inputs.get("bias_correction", True) else "was not"
        yield f"The bias that this weighting gives D {done} removed."
    bands = {"masked": result.get("masked_hz", ()), "excluded": inputs.get("exclude_hz", ())}
    if counts := [_counted(len(each), f"{why} band") for why, each in bands.items() if each]:
        yield f"The fit leaves out {listed(counts)}."


def _model(result: Message, cite: Cite) -> str:
    if result["model"] == "cantilever":
        return "the thermal spectrum of a damped harmonic oscillator"
    found = result.get("found", {})
    is_stated = result.get("inputs", {}).get("hydrodynamics")
    if is_stated or found.get("hydrodynamics") or "hydrodynamic_diameter_um" in found:
        shape = "the spectrum of a trapped sphere with frequency-dependent drag and inertia"
        return f"{shape} {cite('hydrodynamics')}"
    # An older daemon does not tell whether hydrodynamics were stated.
    shape = "a Lorentzian" if "inputs" in result else "the spectrum of a trapped bead"
    return f"{shape} {cite('lorentzian')}"


def _parts(result: Message, cite: Cite) -> Iterator[str]:
    inputs, found = result.get("inputs", {}), result.get("found", {})
    used = {"noise_floor": "noise_floor" in result["params"], **inputs, **found}
    if "inputs" in result and not found and result["model"] == "bead":
        # Where nothing is searched for, a bead is aliased by default, if its rate is known.
        used.setdefault("aliasing", "segment_length" in result or "sample_rate_hz" in result)
    if "diode_curve" in inputs:
        yield f"the photodiode's filtering, as measured beforehand {cite('diode')}"
    elif inputs.get("diode") == "fixed":
        yield f"the photodiode's filtering, held at the stated values {cite('diode')}"
    elif inputs.get("diode") == "fit" or "diode_hz" in found:
        yield f"the photodiode's filtering, which was fitted too {cite('diode')}"
    for key, (words, source) in _PARTS.items():
        if used.get(key):
            yield f"{words} {cite(source)}" if source else words


def _errors(result: Message) -> str:
    entries = result["params"].values()
    if not all("total" in entry for entry in entries):
        return "Errors are one standard deviation, and statistical only."
    has_inputs = any(entry.get("systematic") for entry in entries)
    return (
        "Each total error is one standard deviation, and holds the statistical error"
        + (", that of the inputs marked as uncertain or assumed," if has_inputs else "")
        + " and faults that the spectrum cannot rule out. "
        + ("Other inputs" if has_inputs else "The inputs")
        + " were taken as exact."
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
