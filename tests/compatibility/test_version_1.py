"""What version 1 promised stays true: its messages, its requests and its configurations."""

import tomllib

import pytest
import zmq

from livecal.daemon.config.loading import load_config
from livecal_client import Client, wire
from tests.compatibility.traffic import FROZEN, frozen


def fields(value, path=()):
    """Every (path, type) in a message. All items of a list share one path."""
    found = {(path, type(value).__name__)}
    if isinstance(value, dict):
        found.update(*(fields(item, (*path, key)) for key, item in value.items()))
    elif isinstance(value, list):
        found.update(*(fields(item, (*path, "[]")) for item in value))
    return found


def test_every_published_field_is_still_there_with_its_type(live):
    def by_topic(pairs):
        return set().union(*(fields(body, (topic.partition("/")[2],)) for topic, body in pairs))

    assert by_topic(frozen("published.jsonl")) - by_topic(live.published) == set()


def test_every_request_still_gets_its_reply(live):
    for then, now in zip(frozen("replies.jsonl"), live.replies, strict=True):
        assert (now["ok"], now.get("id")) == (then["ok"], then.get("id"))
        assert fields(then) - fields(now) == set()


def test_the_client_reads_a_version_1_daemon():
    published = frozen("published.jsonl")
    with zmq.Context() as context, context.socket(zmq.XPUB) as old_daemon:
        old_daemon.linger, old_daemon.rcvtimeo = 0, 40_000
        old_daemon.bind("tcp://127.0.0.1:*")
        with Client(old_daemon.last_endpoint.decode(), timeout=40) as client:
            stream = client.messages()
            for _ in ("result", "spectrum", "status", "event"):
                old_daemon.recv()
            for topic, message in published:
                topic = topic.replace("json", "msgpack", 1).encode()
                old_daemon.send_multipart([topic, wire.encode("msgpack", message)])
                assert next(stream) == message


def assert_holds(table, *models):
    for key, written in table.items():
        (loaded,) = [m.model_dump(mode="json")[key] for m in models if key in type(m).model_fields]
        is_path = key in ("path", "directory", "secret_key", "allowed_clients")
        assert loaded == written or (is_path and loaded), key


@pytest.mark.parametrize("path", sorted(FROZEN.glob("*.toml")), ids=lambda path: path.stem)
def test_configurations_keep_their_meaning(path):
    written, config = tomllib.loads(path.read_text("utf-8")), load_config(path)
    for name in ("source", "server", "security", "recording"):
        assert_holds(written.get(name, {}), getattr(config, name))
    assert list(config.channels) == list(written["channels"])
    for name, table in written["channels"].items():
        channel = config.channels[name]
        assert_holds(table.pop("simulate", {}), channel.simulate)
        assert_holds(table, channel.settings, channel.inputs)
