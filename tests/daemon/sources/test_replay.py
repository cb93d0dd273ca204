"""Other people's files, played through the daemon."""

import numpy as np
import pytest

import livecal
from livecal_client import RequestError, WaitTimeout
from livecal_drivers.simulated import simulate
from tests.daemon.harness import assert_near, codes, shared_data

SIGNAL = simulate(40_000, 20_000, seed=3, fc_hz=500, diffusion=0.46)
FAST = "sample_rate_hz = 20000\npaced = false"


def config(path, source=FAST, channel="segment_length = 1024"):
    return (
        f"[source]\ndriver = 'replay'\npath = '{path}'\n{source}\n"
        f"[channels.x]\nmodel = 'bead'\n{channel}\n"
    )


@pytest.fixture
def npy(tmp_path):
    np.save(tmp_path / "bead.npy", SIGNAL)
    return tmp_path / "bead.npy"


def test_a_real_bead_reaches_a_subscriber(serve):
    settings = "aliasing = false\nfit_range_hz = [100, 2500]\nsegment_length = 4096"
    path = shared_data("bead-4400nm-78125hz.npz")
    result = serve(config(path, "sample_rate_hz = 78125", settings)).ended()
    assert result["params"]["fc"]["value"] == pytest.approx(657, abs=40)


def test_the_last_result_stays_and_can_be_refitted(serve, npy):
    daemon = serve(config("../bead.npy"))
    last = daemon.ended()
    offline = livecal.fit(SIGNAL, sample_rate_hz=20_000, model="bead", segment_length=1024)
    assert last["params"]["fc"]["value"] == pytest.approx(offline.params["fc"].value)
    assert (last["status"], last["stale"], last["n_spectra"]) == ("ok", True, offline.n_spectra)
    with pytest.raises(WaitTimeout, match="has ended"):
        daemon.client.measure("x", "fc")
    with pytest.raises(RequestError, match="another source"):
        daemon.client.simulate("x", fc_hz=1)
    assert daemon.client.latest("x") == last
    assert daemon.client.status()["channels"]["x"]["used_samples"] == len(SIGNAL)
    daemon.client.set("x", bead_diameter_um=1)
    assert "stiffness" in daemon.client.latest("x")["params"]


def test_a_paused_replay_waits_and_loses_nothing(serve, npy):
    daemon = serve(config(npy, "sample_rate_hz = 40000"))
    daemon.client.pause()
    held = daemon.client.status()
    later = daemon.status(lambda status: status["uptime_s"] > held["uptime_s"] + 0.3)
    assert later["source"]["produced_samples"] == held["source"]["produced_samples"]
    daemon.client.resume()
    assert daemon.ended()["n_spectra"] == len(SIGNAL) // 512 - 1


def test_looping_never_counts_a_sample_twice(serve, npy):
    daemon, seen = serve(config(npy, FAST + "\nloop = true")), []
    daemon.result(lambda result: seen.append(result) or len(seen) > 300)
    assert seen[-1]["epoch"] > seen[0]["epoch"]
    assert max(result["duration_s"] for result in seen) <= 2


def test_text_columns_bring_their_rate_units_and_gaps(serve, tmp_path):
    times = np.arange(len(SIGNAL)) / 20_000
    table = np.delete(np.c_[times, 1000 * SIGNAL, 2 * SIGNAL], range(20_000, 20_300), axis=0)
    np.savetxt(tmp_path / "t.csv", table, "%.9g", ",", header="time (s),x (mV),y (V)", comments="")
    channels = "input = 'x'\nsegment_length = 1024\n[channels.y]\nmodel = 'bead'\ninput = 2"
    daemon = serve(config(tmp_path / "t.csv", "paced = false", channels))
    assert_near(daemon.ended("x"), fc=500, D=0.46)
    assert_near(daemon.ended("y"), fc=500, D=4 * 0.46)
    assert daemon.event("gap")["samples"] == 300


def test_lost_rows_that_the_user_hides_take_away_ok(serve, tmp_path):
    kept = np.flatnonzero(np.random.default_rng(0).random(len(SIGNAL)) > 0.2)
    np.savez(tmp_path / "a.npz", frame=kept, x=SIGNAL[kept])
    result = serve(config(tmp_path / "a.npz", FAST + "\ntime_column = 'none'")).ended()
    assert (result["status"], codes(result)[0]) == ("unreliable", "missing_samples")


@pytest.mark.parametrize(
    ("name", "source", "channel", "words"),
    [
        ("absent.npy", FAST, "", "absent.npy"),
        ("bead.npy", "", "", "sample_rate_hz"),
        ("bead.npy", FAST, "input = 'y'", "channels.x.input"),
        ("bead.npy", FAST, "fit_range_hz = [30000, 40000]", "channels.x: fit_range_hz"),
    ],
)
def test_what_cannot_be_replayed_stops_the_start(serve, npy, name, source, channel, words):
    with pytest.raises(RuntimeError, match=f"exited with 2: Error: .*livecal.toml.*{words}"):
        serve(config(npy.with_name(name), source, channel))
