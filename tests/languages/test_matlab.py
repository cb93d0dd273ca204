"""The MATLAB client under Octave, with each transport, against the real daemon."""

import json
import os
import subprocess
from pathlib import Path

import pytest
import zmq

from tests.checkout import CHECKOUT, program, require, snippets
from tests.daemon.harness import PATIENCE_S

JEROMQ = Path(os.environ.get("JEROMQ_JAR", "/usr/share/java/jeromq.jar"))

TOUR = """
client.set('x', 'exclude_hz', [49 51], 'memory_s', 100);
reply = client.set('x', 'memory_s', NaN);
pairs = [fieldnames(reply.settings), struct2cell(reply.settings)]';
reply = client.set('x', pairs{:});
seen.settings = reply.settings;
before = client.latest('µ "2"');
seen.measured = client.measure('µ "2"', 'fc', 0.05, 30);
seen.epochs = seen.measured.epoch - before.epoch;
later = client.follow('µ "2"', @(r) r.seq > seen.measured.seq + 2);
seen.usable = client.usable(later);
client.request('pause', 'channel', 'µ "2"');
seen.usable_when_paused = client.usable(client.latest('µ "2"'));
client.request('resume');
nobody = LivecalClient('SILENT', 'SILENT');
nobody.timeout = 0.1;
nobody.use_java = client.use_java;
attempts = {@() client.set('x', 'temperature_c', 298), @() client.measure('x', 'Q', 0.1, 30), ...
            @() client.measure('dead', 'fc', 0.1, 0.5), @() nobody.latest('x')};
for i = 1:numel(attempts)
    try
        attempts{i}();
    catch failure
        seen.errors{i} = [failure.identifier ' ' failure.message];
    end
end
disp(jsonencode(seen));
"""


def octave(code):
    command = [program("octave-cli"), "--quiet", "--norc", "--no-history", "--eval", code]
    return subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=PATIENCE_S, cwd=CHECKOUT
    )


def output_of(code):
    done = octave(code)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module", autouse=True)
def zeromq_package():
    require(octave("pkg load zeromq").returncode == 0, "octave-zeromq")


def test_the_manual_measures_the_truth(daemon, true_stiffness):
    (code,) = snippets("languages.md", "matlab", daemon)
    stiffness, _, sigma, unit = output_of(code).split()
    at_23_c = true_stiffness * 0.9767
    assert (float(stiffness), unit) == (pytest.approx(at_23_c, abs=4.5 * float(sigma)), "pN/nm")


@pytest.mark.parametrize("transport", ["zeromq", "jeromq"])
def test_every_method(daemon, silent_address, transport):
    setup = (
        f"addpath clients/matlab; client = LivecalClient('{daemon.publish}', '{daemon.control}');"
    )
    if transport == "jeromq":
        has_java = JEROMQ.exists() and octave("exit(~usejava('jvm'))").returncode == 0
        require(has_java, "libjeromq-java or default-jre-headless")
        setup += f"javaaddpath('{JEROMQ}'); client.use_java = true;"
    seen = json.loads(output_of(setup + TOUR.replace("SILENT", silent_address)))
    assert seen["settings"]["exclude_hz"] == [49, 51] and "memory_s" not in seen["settings"]
    assert seen["settings"]["unstated"] == ["hydrodynamics", "diode"]
    fc = seen["measured"]["params"]["fc"]
    assert fc["value"] == pytest.approx(3000, abs=4.5 * fc["sigma"])
    assert fc["sigma"] <= 0.05 * fc["value"]
    assert (seen["epochs"], seen["usable"], seen["usable_when_paused"]) == (1, True, False)
    kinds = [error.split()[0].removeprefix("livecal:") for error in seen["errors"]]
    assert kinds == ["refused", "refused", "timeout", "unavailable"]
    assert "°C" in seen["errors"][0]


def test_a_command_that_timed_out_does_not_reach_a_later_daemon():
    with zmq.Context() as context, context.socket(zmq.ROUTER) as late_daemon:
        late_daemon.linger, late_daemon.rcvtimeo = 0, PATIENCE_S * 1000
        late_daemon.bind("tcp://127.0.0.1:*")
        address = late_daemon.last_endpoint.decode()
        output_of(
            f"addpath clients/matlab; client = LivecalClient('{address}', '{address}');"
            "client.timeout = 0.3; try, client.reset('x'); end"
        )
        assert json.loads(late_daemon.recv_multipart()[-1]) == {"cmd": "get"}
        assert not late_daemon.poll(0)
