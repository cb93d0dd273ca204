"""Things from outside Python's reach that tests use: other programs, and the manual's snippets."""

import os
import re
import shutil

import pytest

from tests.daemon.harness import CHECKOUT


def require(present, what):
    """Skips where a tool is missing, but never in CI, which must install it."""
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is not installed")
    return present


def program(*names):
    return require(next(filter(None, map(shutil.which, names)), None), names[0])


def snippets(page, language, daemon=None):
    """The page's code blocks, with a test daemon's addresses in place of the usual ones."""
    text = (CHECKOUT / "docs" / page).read_text("utf-8")
    if daemon:
        text = text.replace("tcp://127.0.0.1:5555", daemon.publish)
        text = text.replace("tcp://127.0.0.1:5556", daemon.control)
    blocks = re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    assert blocks, f"{page} has no {language} block"
    return blocks
