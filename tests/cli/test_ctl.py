"""`livecal ctl`, as a user meets it."""

import json

from tests.cli.helpers import run
from tests.daemon.harness import bead


def test_ctl_reads_values_as_people_type_them(serve):
    daemon = serve(bead())

    def ctl(*words):
        return run("ctl", *words, "--control", daemon.control)

    changes = ["fit-range-hz=100,5000", "exclude_hz=[[49,51]]", "diode=none", "auto_reset=False"]
    settings = json.loads(ctl("set", "x", *changes, "bead_diameter_um=default").stdout)["settings"]
    assert (settings["fit_range_hz"], settings["exclude_hz"]) == ([100, 5000], [[49, 51]])
    assert (settings["auto_reset"], "bead_diameter_um" in settings) == (False, False)
    refused = ctl("set", "x", "temperature_c=298")
    assert (refused.exit_code, "not kelvin" in refused.stderr) == (2, True)
    assert [ctl(*words).exit_code for words in (["set", "x"], ["reset", "x", "y"])] == [2, 2]
    assert ctl("measure", "x", "fc", "--rel-error", 1e-5, "--timeout", 0.5).exit_code == 1
