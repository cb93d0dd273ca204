"""One result as a picture: its spectrum, fit and residuals, with the values beside them."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure, SubFigure

from livecal.report import Message
from livecal.report.colours import BLACK, DATA, GREY, INK
from livecal.report.lettering import shortened, wrapped
from livecal.report.spectrum import draw_fit, stamp
from livecal.report.wording import inputs_of, standing_of, values_of, warnings_of

INCHES = (9.0, 5.0)
_POINTS_WIDE = 0.95 * 72 * INCHES[0]  # on a grid of pixels, small letters come out wider
_LEFT, _BESIDE = 0.085, 0.655  # where the plot and the values begin, as shares of the width
_LINE_HEIGHT = 0.0255  # of small text, as a share of the height
_CUT_SHORT = "… and more: see the result's warnings and inputs."

Panel = Figure | SubFigure


def draw_panel(
    panel: Panel,
    result: Message,
    spectrum: Message,
    title: str,
    detail: str,
    notes: Sequence[str] = (),
) -> None:
    """The panel must measure `INCHES`. `notes` go below the values, after the warnings."""
    stretches = result.get("stretches_s", ())
    title_width = (0.58 if len(stretches) > 1 else 0.9) * _POINTS_WIDE
    _write(panel, _LEFT, 0.97, shortened(title, title_width, 12, True), size=12, weight="bold")
    _write(panel, _LEFT, 0.922, shortened(detail, 0.9 * _POINTS_WIDE, 8), size=8, color=INK)
    found = []
    if words := result["found_text"]:
        found = wrapped(f"Found: {words}", 0.9 * _POINTS_WIDE, 7.5)
    _write(panel, _LEFT, 0.892, "\n".join(found), size=7.5, color=INK)
    top = 0.85 - _LINE_HEIGHT * len(found)
    above = panel.add_axes((_LEFT, 0.31, 0.545, top - 0.31))
    draw_fit(above, panel.add_axes((_LEFT, 0.10, 0.545, 0.17), sharex=above), result, spectrum)
    stamp(above, result)
    _write_notes(panel, _write_values(panel, result, top) - 0.015, result, notes)
    if len(stretches) > 1:
        _draw_stretches(panel, stretches)


def _draw_stretches(panel: Panel, stretches: Sequence[Sequence[float]]) -> None:
    """A time line, where the signal was not steady throughout."""
    axes = panel.add_axes((0.77, 0.945, 0.205, 0.022))
    bars = [(start, stop - start) for start, stop in stretches]
    axes.broken_barh(bars, (0, 1), facecolors=DATA, edgecolors="white", lw=1)
    axes.set(xlim=(stretches[0][0], stretches[-1][1]), ylim=(0, 1), yticks=[])
    axes.set_ylabel("Steady (s)", rotation=0, ha="right", va="center", size=7, color=INK)
    axes.tick_params(labelsize=6.5, length=2, pad=1)
    axes.spines["left"].set_visible(False)
    axes.grid(False)


def _write_values(panel: Panel, result: Message, top: float) -> float:
    """Returns where they end."""
    standing = standing_of(result)
    _write(panel, _BESIDE, top, standing.label, size=12, weight="bold", color=standing.colour)
    top -= 0.06
    for value in values_of(result):
        names = wrapped(value.name, 0.135 * _POINTS_WIDE, 8)
        _write(panel, _BESIDE, top, "\n".join(names), size=8, color=INK)
        colour = BLACK if value.is_usable else GREY
        _write(panel, _BESIDE + 0.14, top, value.quoted, size=8, color=colour)
        top -= 0.005 + 0.028 * len(names)
    return top


def _write_notes(panel: Panel, top: float, result: Message, more: Sequence[str]) -> None:
    standing = standing_of(result)
    colour = INK if standing.is_usable else standing.colour
    notes = [(message, colour) for _, message in warnings_of(result)]
    notes += [(text, INK) for text in more if text]
    notes.append((", ".join(text.replace(" = ", "=") for text in inputs_of(result)), GREY))
    if parts := "; ".join(f"{v.name} {v.error_parts}" for v in values_of(result) if v.error_parts):
        notes.append((f"Within the total errors: {parts}", GREY))
    for number, (text, colour) in enumerate(notes, 1):
        lines = wrapped(text, (0.99 - _BESIDE) * _POINTS_WIDE, 7)
        room = int((top - 0.01) / _LINE_HEIGHT)
        # Each note but the last leaves room to say that the next ones were cut.
        is_cut = len(lines) > (room if number == len(notes) else room - 2)
        if is_cut:
            lines = [*lines[: max(room - 1, 0)], _CUT_SHORT]
        _write(panel, _BESIDE, top, "\n".join(lines), size=7, color=colour)
        if is_cut:
            return
        top -= _LINE_HEIGHT * len(lines) + 0.012


def _write(panel: Panel, x: float, y: float, text: str, **style: Any) -> None:
    panel.text(x, y, text, va="top", parse_math=False, **style)
