"""An epoch's result: its spectrum's analysis, and what happened to the stream meanwhile."""

from dataclasses import replace

from livecal.estimation import causes
from livecal.estimation.analysis import Analysis
from livecal.estimation.display import view_of
from livecal.estimation.epoch import Epoch
from livecal.estimation.report import result_of
from livecal.estimation.result import Finding, Result, SpectrumView

_LEAST_SPECTRA = 3  # with fewer, lines and changes go unseen
_MOST_DROPPED_IN_A_ROW = 8


def epoch_result(epoch: Epoch, complete: bool) -> Result:
    """With `complete` no more samples will come."""
    analysis = _analysis(epoch, complete)
    if history := _history(epoch):
        analysis = replace(analysis, findings=analysis.findings + history)
    return result_of(
        epoch.settings,
        analysis,
        epoch.analyst.plan if epoch.analyst else None,
        complete,
        n_spectra=epoch.running.count,
        duration_s=epoch.samples_used / epoch.sample_rate_hz,
        epoch=epoch.number,
        segment_length=len(epoch.running.window.taper),
        nonfinite_samples=epoch.nonfinite_samples,
        dropped_segments=epoch.dropped_segments,
    )


def epoch_view(epoch: Epoch) -> SpectrumView:
    """With the fit of the last `epoch_result`."""
    running = epoch.running
    return view_of(epoch.settings, running.spectrum() if running.count else None, epoch.analyst)


def _analysis(epoch: Epoch, complete: bool) -> Analysis:
    if epoch.analyst is None:
        return Analysis([_waiting(epoch, 1 if complete else _LEAST_SPECTRA)])
    if epoch.health.constant:
        epoch.analyst.latest = None
        return Analysis([Finding(*causes.NO_SIGNAL, "failed")])
    stage = epoch.stage.spectrum() if epoch.stage else None
    analysis = epoch.analyst.analyse(epoch.running.spectrum(), stage, epoch.health)
    if epoch.running.count < _LEAST_SPECTRA and not complete:
        return replace(analysis, findings=[_waiting(epoch, _LEAST_SPECTRA)])
    return analysis


def _waiting(epoch: Epoch, spectra: int) -> Finding:
    window = epoch.running.window
    samples = len(window.taper) + (spectra - 1) * window.hop
    message = (
        f"Too few samples yet: a result needs {samples} ({samples / epoch.sample_rate_hz:.3g} s) "
        "without a gap. Measure for longer, or lower segment_length."
    )
    return Finding("too_few_spectra", message, "warming_up")


def _history(epoch: Epoch) -> list[Finding]:
    findings = []
    if epoch.dropped_segments:
        stale = epoch.dropped_in_a_row >= _MOST_DROPPED_IN_A_ROW
        message = (
            f"{epoch.dropped_segments} segments were left out for NaN or infinite samples"
            f"{', the newest among them' if stale else ''}. Check the source, or lower "
            "segment_length to lose less."
        )
        findings.append(Finding("nonfinite_samples", message, "unreliable" if stale else "ok"))
    if epoch.change is not None:
        message = (
            f"The signal changed ({epoch.change}), and the spectrum mixes before and after. "
            "Reset, or set auto_reset = true."
        )
        findings.append(Finding("signal_changed", message))
    if epoch.reason:
        message = f"The signal changed ({epoch.reason}); only later samples are used."
        findings.append(Finding("restarted", message, "ok"))
    return findings
