"""What tests take from around them: the manual's snippets, other programs, the real recordings."""

import os
import re
import shutil
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]
DATA = CHECKOUT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real recordings are not here")


def require(present, what):
    """Skips where a tool is missing, but never in CI, which must install it."""
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is not installed")
    return present


def program(*names):
    return require(next(filter(None, map(shutil.which, names)), None), names[0])


def page_text(page):
    return (CHECKOUT / "docs" / page).read_text("utf-8")


def code_blocks(text):
    """(language, code) of each fenced block."""
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def snippets(page, language, daemon=None):
    """The page's code blocks, with a test daemon's addresses in place of the usual ones."""
    text = page_text(page)
    if daemon:
        text = text.replace("tcp://127.0.0.1:5555", daemon.publish)
        text = text.replace("tcp://127.0.0.1:5556", daemon.control)
    blocks = [code for kind, code in code_blocks(text) if kind == language]
    assert blocks, f"{page} has no {language} block"
    return blocks
