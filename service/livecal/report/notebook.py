"""A result as HTML, for Jupyter. It sets no text colour but the status's, to suit dark themes."""

from html import escape

from livecal.report import Message
from livecal.report.wording import (
    VALUE_HEADINGS,
    inputs_of,
    standing_of,
    summary_of,
    values_of,
    warnings_of,
)
from livecal.text import escaped

_LEFT = "text-align:left"
_FAINT = "opacity:0.65"


def html_of(result: Message) -> str:
    standing = standing_of(result)
    badge = f"background:{standing.colour};color:white;padding:1px 8px;border-radius:3px"
    name = _tag("b", result["channel"]) + " " if "channel" in result else ""
    parts = [f"<p>{name}{_tag('b', standing.label, badge)} {_tag('span', standing.meaning)}</p>"]
    if rows := _value_rows(result):
        header = "".join(_tag("th", title, _LEFT) for title in VALUE_HEADINGS)
        parts.append(f"<table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table>")
    if warnings := warnings_of(result):
        items = (f"<li>{_tag('code', code)} {_tag('span', text)}</li>" for code, text in warnings)
        parts.append(f"<ul>{''.join(items)}</ul>")
    facts = {
        "Fit": summary_of(result),
        "Found": result["found_text"],
        "Inputs": ", ".join(inputs_of(result)),
    }
    parts += [_tag("div", f"{title}: {text}", _FAINT) for title, text in facts.items() if text]
    # These classes keep Jupyter from typesetting what stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _value_rows(result: Message) -> str:
    rows = []
    for value in values_of(result):
        quoted = "font-weight:bold" if value.is_usable else "text-decoration:line-through"
        cells = (
            (value.meaning, ""),
            (value.name, _FAINT),
            (value.quoted, quoted),
            (value.sigma, _FAINT),
            (value.systematic, _FAINT),
        )
        rows.append("".join(_tag("td", text, f"{_LEFT};{style}") for text, style in cells))
    return "".join(f"<tr>{row}</tr>" for row in rows)


def _tag(name: str, text: str, style: str = "") -> str:
    """The only way by which text gets into the HTML."""
    attribute = f' style="{style}"' if style else ""
    return f"<{name}{attribute}>{escape(escaped(text))}</{name}>"
