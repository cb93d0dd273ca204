"""WAV files, through libsndfile."""

from contextlib import ExitStack
from pathlib import Path

from livecal_drivers.readers.arrays import ArrayTable
from livecal_drivers.readers.errors import FileError
from livecal_drivers.readers.facts import Fact
from livecal_drivers.readers.table import Field, Floats


def open_table(path: Path, resources: ExitStack) -> ArrayTable:
    try:
        import soundfile
    except OSError:  # only where soundfile was built without its bundled library
        raise FileError("reading WAV needs libsndfile; install that system package") from None
    sound = resources.enter_context(soundfile.SoundFile(resources.enter_context(path.open("rb"))))
    if not sound.frames:
        raise FileError("holds no samples")

    def fetch(columns: list[int], start: int, stop: int) -> list[Floats]:
        sound.seek(start)
        frames = sound.read(stop - start, dtype="float64", always_2d=True)
        return [frames[:, column] for column in columns]

    rate = Fact("rate", float(sound.samplerate), "the WAV header")
    unit = "" if sound.subtype in ("FLOAT", "DOUBLE") else "full scale"
    table = ArrayTable()
    for channel in range(sound.channels):
        field = Field(f"channel {channel}", sound.frames, unit, facts=(rate,))
        table.add_field(field, fetch, channel, sound.channels)
    return table
