"""Both clients, against real daemons."""

import asyncio
import csv
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import zmq

from livecal_client import (
    AsyncClient,
    Client,
    ClientError,
    DaemonRestarted,
    DaemonUnavailable,
    RequestError,
    WaitTimeout,
    wire,
)
from tests.checkout import CHECKOUT
from tests.daemon.harness import (
    ANY_PORT,
    PATIENCE_S,
    SECOND_CHANNEL,
    assert_near,
    bead,
    daemons,
    first,
)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with daemons(tmp_path_factory.mktemp("client")) as start:
        yield start(bead(more=SECOND_CHANNEL))


def test_importing_the_client_loads_nothing_heavy():
    code = "import sys, livecal_client; print({'numpy', 'asyncio', 'livecal'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_both_clients_have_the_same_methods():
    public = [{name for name in dir(kind) if name[0] != "_"} for kind in (Client, AsyncClient)]
    assert public[0] == public[1]


@pytest.mark.parametrize("known", ["publish", "control"])
def test_one_address_is_enough(daemon, known):
    with Client(**{known: getattr(daemon, known).removeprefix("tcp://")}) as client:
        answers = [client.latest("x"), next(client.results("x")), client.status()]
    assert {answer["run_id"] for answer in answers} == {daemon.run_id}


def test_mistakes_are_explained(daemon):
    client = daemon.client
    for call in (client.latest, client.measure, lambda name: next(client.results(name))):
        with pytest.raises(RequestError, match="x, y"):
            call("z")
    with pytest.raises(RequestError, match="bead_diameter_um"):
        client.measure("y", "stiffness")
    with pytest.raises(RequestError, match="positive"):
        client.measure("x", rel_error=0)
    with pytest.raises(RequestError, match="cannot be encoded"):
        client.set("x", model=object())
    with Client("nonsense", "nonsense") as lost, pytest.raises(RequestError, match="looks like"):
        lost.status()
    with pytest.raises(ClientError, match="closed"):
        lost.status()


def test_repeats_for_other_subscribers_are_dropped(daemon):
    results = daemon.client.results("x")
    seqs = []
    for _ in range(10):
        next(daemon.client.results("x"))
        seqs.append(next(results)["seq"])
    assert seqs == list(range(seqs[0], seqs[0] + 10))


def test_measure_returns_the_first_result_that_is_precise_enough(daemon):
    results = daemon.client.results("x")
    before = next(results)
    measured = daemon.client.measure("x", "stiffness", rel_error=0.05)

    def precise(result):
        entry = result["params"].get("stiffness")
        new = result["epoch"] > before["epoch"] and result["status"] == "ok"
        return new and entry["sigma"] <= 0.05 * entry["value"]

    assert first(results, precise) == measured
    assert_near(measured, stiffness=0.02826)


def test_a_timeout_says_how_far_it_got(daemon):
    with pytest.raises(WaitTimeout, match=r"0.01 % in 1 s: .*it got to .* needs about") as caught:
        daemon.client.measure("x", "fc", rel_error=1e-4, timeout=1)
    assert caught.value.last["n_spectra"] > 0


def test_threads_may_share_a_client(daemon):
    with ThreadPoolExecutor(4) as pool:
        names = ["x", "y"] * 30
        assert [r["channel"] for r in pool.map(daemon.client.latest, names)] == names


def test_a_power_sweep_is_linear(serve):
    daemon = serve(bead(source="paced = false"))
    script = [sys.executable, CHECKOUT / "examples" / "power_sweep.py", "--control", daemon.control]
    table = subprocess.check_output(script, text=True, timeout=PATIENCE_S)
    rows = [[float(cell) for cell in row] for row in csv.reader(table.splitlines()[1:])]
    assert len(rows) == 4
    for power_mw, stiffness, sigma, _ in rows:
        assert stiffness == pytest.approx(0.02826 * 4 * power_mw / 500, abs=4.5 * sigma)
        assert sigma <= 0.0205 * stiffness


def test_a_dead_daemon_is_noticed_and_its_successor_followed(serve):
    old = serve(bead())
    with Client(old.publish, old.control, timeout=1) as client:
        results = client.results("x")
        assert not next(results).restarted
        old.kill()
        with pytest.raises(DaemonUnavailable, match="livecal serve"):
            first(results, lambda result: False)
        for call in (client.latest, client.reset):
            with pytest.raises(DaemonUnavailable):
                call("x")
        new = serve(bead(), like=old)
        result = next(results)
        assert (result["run_id"], result.restarted, result.missed) == (new.run_id, True, 0)
        assert client.restarts == 1
        assert client.latest("x")["epoch"] == 0  # the reset that timed out was not kept for it


def test_a_restart_ends_a_measurement(serve):
    old = serve(bead())
    with ThreadPoolExecutor(1) as pool, Client(old.publish, old.control, timeout=30) as client:
        measuring = pool.submit(client.measure, "x", "fc", 1e-6, PATIENCE_S)
        old.result(lambda result: result["epoch"] == 1 and result["n_spectra"] > 3)
        old.kill()
        serve(bead(), like=old)
        assert isinstance(measuring.exception(), DaemonRestarted)


def test_missed_messages_are_counted_and_a_later_protocol_is_refused():
    with zmq.Context() as context, context.socket(zmq.XPUB) as publisher:
        publisher.linger = 0
        publisher.bind(ANY_PORT)
        with Client(publisher.last_endpoint.decode(), timeout=0.2) as client:
            results = client.results("x", timeout=PATIENCE_S)
            assert publisher.poll(PATIENCE_S * 1000)
            for version, seq in [(1, 4), (1, 5), (1, 5), (1, 9), (2, 10)]:
                fields = {"v": version, "kind": "result", "run_id": "a", "channel": "x", "seq": seq}
                publisher.send_multipart([b"msgpack/result/x/", wire.encode("msgpack", fields)])
            assert [next(results).missed for _ in range(3)] == [0, 0, 3]
            assert client.missed == 3
            with pytest.raises(ClientError, match="another version"):
                next(results)


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    with daemons(tmp_path_factory.mktemp("other")) as start:
        yield start(bead().replace("fc_hz = 500", "fc_hz = 1200"))


async def test_one_asyncio_program_follows_two_daemons(daemon, other):
    async def use(served):
        async with AsyncClient(served.publish, served.control) as client:
            events = client.events("x")
            await client.pause("x")
            assert (await anext(events))["code"] == "paused"
            waiting = asyncio.create_task(client.measure("x", "fc", 1e-6))
            assert (await anext(events))["code"] == "reset"
            waiting.cancel()
            await client.resume("x")
            await client.set("x", temperature_c=22.5)
            settings, status, latest, simulated = await asyncio.gather(
                client.get("x"), client.status(), client.latest("x"), client.simulate("x")
            )
            assert settings["temperature_c"] == 22.5
            assert status["run_id"] == latest["run_id"] == served.run_id
            assert (await anext(client.spectra("x")))["kind"] == "spectrum"
            return await client.measure("x", "fc", 0.06), simulated["params"]["fc_hz"]

    outcomes = await asyncio.gather(use(daemon), use(other))
    assert [fc for _, fc in outcomes] == [500, 1200]
    for result, fc in outcomes:
        assert_near(result, fc=fc)
