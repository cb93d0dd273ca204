"""Makes the frozen recording that has `auto_model`: `python -m tests.compatibility.make_recording`.

Once a release has shipped that recording, it must not be made again.
"""

import shutil
import tempfile
from pathlib import Path

from tests.compatibility.traffic import FROZEN
from tests.daemon.harness import daemons

CONFIG = """
[source]
driver = "simulated"
sample_rate_hz = 4000
seed = 1

[recording]
directory = '{folder}'
samples = true

[channels.x]
model = "bead"
segment_length = 2048
bead_diameter_um = 1.0
temperature_c = 22.0
simulate = {{ fc_hz = 150, diffusion = 0.46, noise_floor = 2e-8 }}

[channels.lever]
model = "cantilever"
segment_length = 2048
temperature_c = 22.0
diode = "none"
simulate = {{ f0_hz = 900, q = 12, diffusion = 0.12, aliasing = true }}
"""


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with daemons(folder) as start:
            daemon = start(CONFIG.format(folder=folder))
            daemon.result(lambda result: result["n_spectra"] >= 6)
            daemon.client.reset("x")
            daemon.result(lambda result: result["n_spectra"] >= 6)
            daemon.client.set("x", hydrodynamics=False, temperature_c=24)
            daemon.result(lambda result: result["n_spectra"] >= 12)
        for ending in ("tdms", "jsonl"):
            (made,) = folder.glob(f"*.{ending}")
            print(shutil.copyfile(made, FROZEN / f"auto-model-0001.{ending}"))


if __name__ == "__main__":
    main()
