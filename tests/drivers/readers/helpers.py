from dataclasses import dataclass

import numpy as np

from livecal_drivers.readers import open_recording


@dataclass
class Loaded:
    names: list
    units: list
    rate: float
    samples: np.ndarray
    gaps: list  # (samples before it, samples lost)
    notices: dict


def load(path, columns=None, rate=None, **options):
    with open_recording(path, **options) as recording:
        chosen = [recording.column(key) for key in columns] if columns else recording.signals
        series = recording.series(chosen, rate)
        chunks = list(series.chunks())
    starts = np.cumsum([0] + [chunk.samples.shape[1] for chunk in chunks])
    return Loaded(
        [column.name for column in chosen],
        [column.unit for column in chosen],
        series.sample_rate_hz,
        np.concatenate([chunk.samples for chunk in chunks], axis=1),
        [(int(at), c.lost_samples) for at, c in zip(starts, chunks, strict=False) if c.gap_before],
        {n.code: n.message for source in (series, *chunks) for n in source.notices},
    )
