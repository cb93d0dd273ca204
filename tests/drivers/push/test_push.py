"""The push driver, with real sockets and senders that share no code with it."""

import json
import socket
import time
from contextlib import ExitStack, closing, contextmanager
from itertools import pairwise

import numpy as np
import pytest
import zmq
from hypothesis import given, settings
from hypothesis import strategies as st

from livecal_client import wire
from livecal_drivers import DriverError
from livecal_drivers.push import PushDriver, buffer, driver
from livecal_drivers.push.buffer import Buffer
from livecal_drivers.push.intake import TAKEOVER_S, Intake, Sender
from livecal_drivers.push.messages import (
    DTYPES,
    MAX_SAMPLE_BYTES,
    BadMessage,
    Layout,
    Message,
    decode,
)
from livecal_drivers.push.pace import PaceCheck
from livecal_drivers.push.plain_tcp import MAX_CONNECTIONS
from livecal_drivers.push.zeromq import MAX_FRAME_BYTES
from tests.daemon.harness import ANY_PORT, PATIENCE_S, bare
from tests.strategies import values

RAMP = np.arange(300.0).reshape(100, 3)  # one row for each instant, as on the wire
quick = settings(derandomize=True, max_examples=40, deadline=None, database=None)


class Listening:
    """An open driver, and all that it has delivered."""

    def __init__(self, driver):
        self.driver, self.blocks, self.notices = driver, [], []

    @property
    def samples(self):
        return np.concatenate([block.samples for block in self.blocks], axis=1)

    @property
    def gaps(self):
        """(samples before it, samples lost) for each gap."""
        counts = np.cumsum([0, *(block.samples.shape[1] for block in self.blocks)])
        pairs = zip(counts, self.blocks, strict=False)
        return [(count, block.lost_samples) for count, block in pairs if block.gap_before]

    def read_until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not (self.blocks and condition()):
            assert time.monotonic() < deadline, self.notices
            self.blocks.append(self.driver.read())
            self.notices += self.blocks[-1].notices

    def has(self, count):
        self.read_until(lambda: self.samples.shape[1] >= count)
        return self.samples

    def hears(self, code, words=""):
        self.read_until(lambda: any(n.code == code and words in n.message for n in self.notices))

    def by_zeromq(self):
        return bare(zmq.PUSH, self.driver.addresses["listen"], linger=5000)

    def by_tcp(self):
        host, port = self.driver.addresses["listen_raw"].split(":")
        return socket.create_connection((host, int(port)))


@contextmanager
def listening(dtype="float64", columns=(0, 1, 2), scale=1.0):
    addresses = {"listen": ANY_PORT, "listen_raw": "127.0.0.1:*"}
    with closing(PushDriver(Layout(1000, 3, dtype), columns, addresses, scale)) as opened:
        opened.open()
        yield Listening(opened)


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(driver, "_WAIT_S", 0.01)


@pytest.fixture
def pushed():
    with listening() as opened:
        yield opened


def frames(first, samples=RAMP, **more):
    return [json.dumps({"first_sample": first, **more}).encode(), samples.tobytes()]


def test_the_driver_takes_the_types_that_a_feed_sends_and_a_configuration_allows():
    assert tuple(DTYPES) == wire.DTYPES


@pytest.mark.parametrize("dtype", DTYPES)
def test_each_type_by_each_transport_is_scaled_and_put_in_its_row(dtype):
    sent = RAMP.astype(DTYPES[dtype])
    sent[0] = np.finfo(dtype).max if "float" in dtype else np.iinfo(dtype).max
    sent[1] = 0 if dtype.startswith("u") else -7
    expected = 0.5 * sent.T.astype(float)[[2, 0, 2]]
    with listening(dtype, columns=(2, 0, 2), scale=0.5) as pushed:
        with pushed.by_tcp() as sender:
            sender.sendall(sent.tobytes())
        pushed.hears("sender_left")
        with pushed.by_zeromq() as sender:
            sender.send_multipart(frames(100, sent, dtype=dtype))
            np.testing.assert_array_equal(pushed.has(200), np.tile(expected, 2))
        assert pushed.gaps == [(100, 0)]  # a new connection, although the count goes on


def test_plain_tcp_may_be_cut_anywhere(pushed):
    data = RAMP.tobytes()
    with pushed.by_tcp() as sender:
        for start, stop in pairwise([0, 25, 49, 1001, len(data)]):
            sender.sendall(data[start:stop])
            pushed.has(stop // 24)
        sender.sendall(b"half")
    pushed.hears("bad_samples", "middle of a sample")
    np.testing.assert_array_equal(pushed.samples, RAMP.T)
    assert pushed.gaps == []


def test_what_has_arrived_is_not_lost_at_the_end(pushed):
    with pushed.by_tcp() as sender:
        sender.sendall(RAMP.tobytes())
        pushed.has(100)
        sender.sendall(RAMP.tobytes())
        (block,) = pushed.driver.last_blocks()
    np.testing.assert_array_equal(block.samples, RAMP.T)


def test_a_jump_is_a_gap_of_that_size_and_a_restart_one_of_unknown_size(pushed):
    with pushed.by_zeromq() as sender:
        for first in (0, 100, 250, 0, 100, 2**40):
            sender.send_multipart(frames(first))
        pushed.has(600)
    assert pushed.gaps == [(200, 50), (300, 0), (500, 0)]


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ([RAMP.tobytes()], "two frames"),
        ([*frames(100), b"", b""], "two frames"),
        ([b"first_sample=100", b""], "JSON map"),
        ([b"[" * 4000, b""], "JSON map"),
        ([b" " * 5000, b""], "over 4096 bytes"),
        ([b"{}", RAMP.tobytes()], "needs first_sample"),
        (frames(-1), "needs first_sample"),
        (frames(100, dtype="complex"), "dtype must be one of"),
        (frames(100, RAMP.ravel()[:-1]), "not a whole number of samples"),
        (frames(100, inputs=100), "shaped (inputs, n)"),
        (frames(100, sample_rate_hz=1010), "sampled at 1010 Hz"),
        (frames(100, v=2), "v = 1"),
        (frames(100, np.zeros(MAX_SAMPLE_BYTES + 8, "u1")), "shorter blocks"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_explained_and_counts_as_lost(pushed, bad, words):
    with pushed.by_zeromq() as sender:
        for message in (frames(0), bad, frames(200)):
            sender.send_multipart(message)
        np.testing.assert_array_equal(pushed.has(200), np.tile(RAMP.T, 2))
    pushed.hears("bad_samples", words)
    assert pushed.gaps == [(100, 100)]


def test_a_frame_that_zeromq_refuses_is_announced(pushed):
    with bare(zmq.PUSH, pushed.driver.addresses["listen"]) as sender:
        sender.send_multipart(frames(0, np.zeros(MAX_FRAME_BYTES + 24, "u1")))
        pushed.hears("bad_samples", "messages of at most")
    assert pushed.samples.size == 0


@quick
@given(
    st.dictionaries(
        st.sampled_from(["first_sample", "dtype", "inputs", "backlog", "v", "sample_rate_hz"]),
        values,
    ),
    st.binary(max_size=48),
)
def test_any_header_is_understood_or_explained(header, data):
    parts = [json.dumps({"first_sample": 0} | header).encode(), data]
    try:
        message = decode([memoryview(part) for part in parts], Layout(1000, 3))
    except BadMessage as error:
        assert str(error)
    else:
        assert (message.samples.tobytes(), message.samples.shape[1]) == (data, 3)


@pytest.mark.parametrize("transport", ["ZeroMQ", "plain TCP"])
def test_a_second_sender_is_ignored(pushed, transport):
    with pushed.by_zeromq() as first, pushed.by_zeromq() as second, pushed.by_tcp() as third:
        first.send_multipart(frames(0))
        pushed.has(100)
        if transport == "ZeroMQ":
            second.send_multipart(frames(100, -RAMP))
        else:
            third.sendall((-RAMP).tobytes())
        pushed.hears("second_sender", transport)
        first.send_multipart(frames(100))
        np.testing.assert_array_equal(pushed.has(200), np.tile(RAMP.T, 2))
    assert pushed.gaps == []


def test_a_sender_that_hangs_gives_way():
    held, now, first, second = Buffer([0], 1.0), 0.0, Sender("a"), Sender("b")
    intake = Intake(held, None, lambda: now)
    assert intake.offer(first, Message(RAMP))
    assert not intake.offer(second, Message(RAMP))
    now = TAKEOVER_S + 0.1
    assert intake.offer(second, Message(RAMP))
    assert [held.take(0).gap_before for _ in range(2)] == [False, True]


def test_the_wrong_port_is_explained(pushed):
    with bare(zmq.PUSH, f"tcp://{pushed.driver.addresses['listen_raw']}"):
        pushed.hears("bad_samples", "takes bare numbers")
    port = int(pushed.driver.addresses["listen"].rpartition(":")[2])
    with socket.create_connection(("127.0.0.1", port)) as sender:
        sender.sendall(RAMP.tobytes())
    pushed.hears("bad_samples", "Plain TCP goes to listen_raw")
    assert pushed.samples.size == 0


def test_forgotten_connections_do_not_lock_a_sender_out(pushed):
    with ExitStack() as stack:
        senders = [stack.enter_context(pushed.by_tcp()) for _ in range(MAX_CONNECTIONS + 1)]
        senders[-1].sendall(RAMP.tobytes())
        np.testing.assert_array_equal(pushed.has(100), RAMP.T)
        pushed.hears("second_sender", "silent longest")


@pytest.mark.parametrize("key", ["listen", "listen_raw"])
def test_a_taken_port_is_explained(pushed, key):
    rival = PushDriver(Layout(1000, 1), [0], {key: pushed.driver.addresses[key]})
    with pytest.raises(DriverError, match=f"source.{key}: .* already in use"):
        rival.open()


@quick
@given(st.lists(st.tuples(st.integers(1, 400), st.integers(0, 3), st.booleans()), max_size=30))
def test_what_a_full_buffer_drops_is_counted_where_it_is_missing(steps):
    """Each sample holds its own index, so every block can be checked against the count."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(buffer, "MAX_BYTES", 8000)
        patch.setattr(buffer, "_BLOCK_VALUES", 300)
        held, sent, blocks = Buffer([0], 1.0), 0, []
        for count, lost, read in steps:
            held.put(sent + lost + np.arange(count)[:, None], lost or None, 0)
            sent += lost + count
            blocks += [held.take(0)] if read else []
        while (block := held.take(0)).samples.size:
            blocks.append(block)
    index = 0
    for block in blocks:
        index += block.lost_samples
        assert block.gap_before == bool(block.lost_samples)
        assert block.samples[0].tolist() == list(range(index, index + block.samples.shape[1]))
        index += block.samples.shape[1]
    assert index == sent


@pytest.mark.parametrize(
    ("true_hz", "told"), [(1000, False), (1010, False), (1050, True), (500, True)]
)
def test_a_steady_wrong_rate_makes_results_unreliable(true_hz, told):
    check, delays = PaceCheck(1000), np.random.default_rng(1).uniform(0, 0.02, 600)
    heard = [check.see(n / 10 + late, n * true_hz // 10) for n, late in enumerate(delays)]
    assert [(n.code, n.level) for n in heard if n] == [("rate_mismatch", "unreliable")] * told
