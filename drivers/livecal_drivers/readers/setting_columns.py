"""Finds the columns that hold a setting, such as a graph export's one cell under 'averages'."""

from dataclasses import replace

import numpy as np

from livecal_drivers.readers.arrays import MIN_LENGTH
from livecal_drivers.readers.facts import statement_from
from livecal_drivers.readers.table import Field, Floats, finite


def with_settings_from_columns(fields: list[Field], heads: list[Floats]) -> list[Field]:
    """Such columns become secondary, and what they state holds for the columns beside them."""
    fields = list(fields)
    for index, head in enumerate(heads):
        field, known = fields[index], finite(head)
        if field.kind != "number" or not len(known) or len(head) < MIN_LENGTH:
            continue
        label = f"{field.name} ({field.unit})" if field.unit else field.name
        stated = statement_from(label, float(known[0])) if np.ptp(known) == 0 else None
        if stated or (len(known) == 1 and np.isfinite(head[0])):
            fields[index] = replace(field, secondary=True)
        if stated:
            fields = [
                replace(other, facts=(*other.facts, stated))
                if (other.group, other.parent) == (field.group, field.parent)
                else other
                for other in fields
            ]
    return fields
