"""What one channel's report says, and in which order."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from itertools import zip_longest

from matplotlib.figure import Figure

from livecal.report import Message, layout
from livecal.report.colours import BLACK, GREY, INK, PALE, PALE_GOOD
from livecal.report.layout import Cell, Row, text_rows
from livecal.report.lettering import drawable, shortened
from livecal.report.methods import methods_of
from livecal.report.spectrum import draw_fit, stamp
from livecal.report.wording import VALUE_HEADINGS, inputs_of, standing_of, values_of, warnings_of

_TEXT_SIZES = (8.5, 8.0, 7.5, 7.0)  # the first that fits on one page is used
_LEAST_PLOT, _MOST_PLOT = 215.0, 300.0
_TITLE_SIZE = 16.0
_VALUE_COLUMNS = (0.27, 0.23, 0.29, 0.1, 0.11)


def draw_pages(result: Message, spectrum: Message | None, now: datetime) -> Iterator[Figure]:
    """One page, unless the text needs more even in small type. Call it within `styled`."""
    for size in _TEXT_SIZES:
        above, below = _above_the_plot(result, size), _below_the_plot(result, size)
        if (room := layout.room_left(above + below)) >= _LEAST_PLOT:
            break
    height = min(max(room, _LEAST_PLOT), _MOST_PLOT)
    plot = Row(height, picture=partial(_draw_plot, result, spectrum))
    repeated = [*_title(result), *_banner(result, size), Row(size)]
    pages = list(layout.paginated([*above, plot, *below], repeated))
    for number, rows in enumerate(pages, 1):
        page = layout.blank_page()
        layout.draw_rows(page, rows)
        layout.draw_rows(page, _footer(result, now, number, len(pages)), layout.BOTTOM + 6)
        yield page


def _above_the_plot(result: Message, size: float) -> list[Row]:
    """What makes a result unusable comes before its values."""
    rows = [*text_rows(size, Cell("Calibration report", colour=GREY)), *_title(result)]
    rows += [*_banner(result, size), Row(size / 2)]
    for label, text in _origin(result):
        rows += text_rows(size, Cell(label, 0.13, GREY), Cell(text, 0.87))
    if not standing_of(result).is_usable:
        rows += _warnings(result, "Warnings", size)
    return rows + _values(result, size)


def _below_the_plot(result: Message, size: float) -> list[Row]:
    rows = _warnings(result, "Notes", size) if standing_of(result).is_usable else []
    rows += _heading("Inputs", size)
    inputs = inputs_of(result) or ["This daemon is too old to state them."]
    is_short = max(map(len, inputs)) <= 32
    across = 3 if is_short else 2
    for texts in zip_longest(*[iter(inputs)] * across, fillvalue=""):
        rows += text_rows(size, *(Cell(text, 1 / across) for text in texts))
    if found := result.get("found_text"):
        rows += _heading("Found from the spectrum", size)
        rows += text_rows(size, Cell(f"{found[0].upper()}{found[1:]}."))
    paragraph, references = methods_of(result)
    rows += [*_heading("Method", size), *text_rows(size, Cell(paragraph)), Row(size / 2)]
    for reference in references:
        rows += text_rows(size - 1, Cell(reference, colour=INK))
    return rows


def _name(result: Message) -> str:
    return f"{result['channel']} ({result['model']})" if "channel" in result else result["model"]


def _title(result: Message) -> list[Row]:
    text = shortened(_name(result), 0.97 * layout.WIDTH, _TITLE_SIZE, bold=True)
    return [*text_rows(_TITLE_SIZE, Cell(text, bold=True)), Row(4)]


def _banner(result: Message, size: float) -> list[Row]:
    """Dark unless the result may be used, so that it shows in black and white too."""
    standing = standing_of(result)
    fill, colour = (PALE_GOOD, standing.colour) if standing.is_usable else (standing.colour, "w")
    margin = Row(4, fill=fill)
    label = text_rows(13, Cell(standing.label, colour=colour, bold=True), fill=fill)
    meaning = text_rows(size, Cell(standing.meaning, colour=colour), fill=fill)
    return [margin, *label, *meaning, margin]


def _origin(result: Message) -> Iterator[tuple[str, str]]:
    if _title(result)[0].cells[0].text != drawable(_name(result)):
        yield "Channel", result["channel"]
    for label, key in (("File", "file"), ("Signal", "signal"), ("Read", "read")):
        if key in result:
            yield label, result[key]
    if "acquired_at" in result:
        moment = _time(datetime.fromtimestamp(result["acquired_at"], UTC))
        yield "Measured", f"{'up to' if result['n_spectra'] else 'waiting since'} {moment}"
    if "run_id" in result:
        yield "Daemon", f"run {result['run_id']}, epoch {result['epoch']}"
    facts = [f"{name} {value:.3g}" for name, value in result.get("goodness", {}).items()]
    if facts:
        yield "Goodness", ", ".join(facts)
    if "mean" in result:
        unit = result.get("inputs", {}).get("signal_unit", "V" if "inputs" in result else "")
        yield "Mean signal", f"{result['mean']:.5g} {'' if unit == 'ratio' else unit}"


def _values(result: Message, size: float) -> list[Row]:
    values = list(values_of(result))
    if not values:
        return [*_heading("Values", size), *text_rows(size, Cell("None."))]
    title = "Values" if standing_of(result).is_usable else "Values (not to be used)"
    columns = zip(VALUE_HEADINGS, _VALUE_COLUMNS, strict=True)
    header = (Cell(heading, share, GREY) for heading, share in columns)
    rows = _heading(title, size) + layout.kept_together(text_rows(size - 1, *header))
    for number, value in enumerate(values):
        colour = BLACK if value.is_usable else GREY
        cells = (
            Cell(value.meaning, _VALUE_COLUMNS[0], colour),
            Cell(value.name, _VALUE_COLUMNS[1], GREY),
            Cell(value.quoted, _VALUE_COLUMNS[2], colour, bold=value.is_usable),
            Cell(value.sigma, _VALUE_COLUMNS[3], GREY),
            Cell(value.systematic, _VALUE_COLUMNS[4], GREY),
        )
        rows += text_rows(size - 0.5, *cells, fill=None if number % 2 else PALE)
    return rows


def _warnings(result: Message, title: str, size: float) -> list[Row]:
    rows = []
    for code, message in warnings_of(result):
        rows += text_rows(size, Cell(code, 0.24, GREY), Cell(message, 0.76))
    return _heading(title, size) + rows if rows else []


def _heading(title: str, size: float) -> list[Row]:
    return layout.kept_together([Row(0.8 * size), *text_rows(size + 1, Cell(title, bold=True))])


def _draw_plot(
    result: Message, spectrum: Message | None, page: Figure, top: float, height: float
) -> None:
    left, width, usable = layout.LEFT + 54, layout.WIDTH - 58, height - 56
    above = page.add_axes(layout.box(left, top + 18, width, 0.74 * usable))
    below = page.add_axes(
        layout.box(left, top + 26 + 0.74 * usable, width, 0.26 * usable), sharex=above
    )
    draw_fit(above, below, result, spectrum)
    for axes in (above, below):
        axes.tick_params(which="major", labelsize=7.5)
        axes.xaxis.label.set_fontsize(7.5)
        axes.yaxis.label.set_fontsize(7.5)
    stamp(above, result)
    if spectrum and (count := spectrum.get("n_spectra", 0)) not in (0, result["n_spectra"]):
        moment = f"drawn at {count:,} spectra; the values are from {result['n_spectra']:,}"
        above.set_title(moment, loc="left", size=8, color=INK, pad=2)


def _footer(result: Message, now: datetime, number: int, count: int) -> list[Row]:
    text = f"Made by livecal {version('livecal')} on {_time(now)}."
    if count > 1:
        text += f" Page {number} of {count} for this channel."
    if any(drawable(each) != each for each in _texts(result)):
        text += "\nLetters that the font lacks are shown by their Unicode number, as in \\u5149."
    return text_rows(7, Cell(text, colour=GREY))


def _texts(result: Message) -> list[str]:
    """Those that may hold words of the user's."""
    messages = [message for _, message in warnings_of(result)]
    return [_name(result), *(text for _, text in _origin(result)), *inputs_of(result), *messages]


def _time(moment: datetime) -> str:
    """Local time, with its distance from UTC."""
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S UTC%z}"
