"""Puts an outcome into words, for the terminal and for plots."""

from livecal.cli.fitting.outcome import Outcome
from livecal.estimation.result import Parameter
from livecal.text import format_measurement


def printable(text: object) -> str:
    """Names come from files, and must not act on a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(text))


def measurement(parameter: Parameter) -> str:
    text = format_measurement(parameter.value, parameter.sigma)
    if parameter.systematic:
        text += f" (± {float(f'{parameter.systematic:.2g}'):g} syst.)"
    return text


def rate_used(outcome: Outcome) -> str:
    if outcome.sample_rate_hz is None:
        return "no sample rate, so no aliasing"
    return f"sample rate {outcome.sample_rate_hz:.8g} Hz ({outcome.rate_source})"


def column_used(outcome: Outcome) -> str:
    column, stage = outcome.job.column, outcome.job.stage
    unit = outcome.result.settings.signal_unit
    text = f"column {column.number}"
    text += "" if column.name in (text, outcome.job.name) else f" ({column.name})"
    if not column.unit:
        text += f", in {unit} ({'given' if outcome.job.given_unit else 'assumed'})"
    elif column.unit.startswith(unit) and not column.unit[len(unit) :].isalpha():
        text += f", in {column.unit}"
    else:
        text += f", stored in {column.unit}, results in {unit}"
    return text + (f", stage in column {stage.number} ({stage.name})" if stage else "")


def fit_used(outcome: Outcome) -> str:
    result = outcome.result
    parts = [f"{result.model}, {result.method}", f"{result.n_spectra:,} spectra"]
    if result.fit_range_hz:
        parts.append("{:.6g} to {:.6g} Hz".format(*result.fit_range_hz))
    return ", ".join(parts)
