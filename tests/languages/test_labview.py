"""The requests on the LabVIEW page, sent as LabVIEW would: plain text on a REQ socket."""

import zmq

from tests.checkout import snippets
from tests.daemon.harness import bare


def test_each_request_is_accepted(daemon):
    (requests,) = snippets("labview.md", "json")
    with bare(zmq.REQ, daemon.control) as control:
        for request in requests.splitlines():
            control.send_string(request)
            assert control.recv_json()["ok"], request
