"""The random instruments: repeatable, and true to their stated truth."""

import numpy as np
import pytest

import livecal
from benchmarks import instruments, unaided

POPULATIONS = [
    instruments.trap,
    instruments.rough_trap,
    instruments.camera,
    instruments.lever_in_air,
    instruments.lever_in_water,
]


@pytest.mark.parametrize("population", POPULATIONS)
def test_a_seed_gives_one_instrument_and_the_same_samples_in_blocks(population):
    instrument = population(1)
    assert instrument == population(1) != population(2)
    seconds = 40_000 / instrument.rate
    samples = instrument.samples(seconds)
    np.testing.assert_array_equal(np.hstack(list(instrument.blocks(seconds))), samples)
    assert not np.array_equal(instrument.samples(seconds, seed=1), samples)


@pytest.mark.parametrize(
    ("population", "stated"),
    [
        (instruments.trap, {"hydrodynamics"}),
        (instruments.camera, {"hydrodynamics", "bead_diameter_um", "exposure_s"}),
        (instruments.lever_in_air, set()),
    ],
)
def test_the_truth_is_found_once_the_complications_are_removed_or_stated(population, stated):
    instrument = population(0)
    kept = {"fc_hz", "f0_hz", "q", "diffusion", "gain", "tolerance", "bead_diameter_um"}
    kept |= {"fluid_density_kg_m3", "viscosity_pa_s", *stated}
    signal = {name: value for name, value in instrument.signal.items() if name in kept}
    clean = instruments.Instrument(**vars(instrument) | {"signal": signal})
    settings = clean.settings | {name: signal[name] for name in stated} | {"aliasing": True}
    result = livecal.fit(clean.samples(clean.usual_s), clean.rate, **settings)
    outcome = unaided.judge(0, clean.truth, result)
    assert outcome.complaint is None
    assert max(map(abs, outcome.z.values())) < 3.5


@pytest.mark.parametrize(
    ("ok", "scatter", "sigma", "missed"),
    [
        (490, 1, 0.02, []),
        (450, 1, 0.02, ["only 450 of 500 ok"]),
        (490, 1, 0.03, ["median sigma"]),
        (490, 0.6, 0.02, ["fc coverage"]),
        (490, 2, 0.02, ["ok and wrong", "fc coverage"]),
        (0, 1, 0.02, ["none of 500 ok"]),
    ],
)
def test_the_tally_names_each_missed_target(ok, scatter, sigma, missed):
    errors = np.random.default_rng(0).normal(0, scatter, ok)
    outcomes = [unaided.Outcome(0, None, {"fc": z}, {"fc": z}, {"fc": sigma}) for z in errors]
    outcomes += [unaided.Outcome(0, "fit_failed", {}, {}, {})] * (500 - ok)
    row = unaided.Row("traps", instruments.trap, least_ok=0.95, most_sigma=0.022)
    misses = unaided.tally(row, outcomes).misses()
    assert len(misses) == len(missed)
    assert all(words in miss for words, miss in zip(missed, misses, strict=True))
