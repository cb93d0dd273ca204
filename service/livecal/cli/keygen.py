"""`livecal keygen`: make the key pairs that protect a daemon on a network."""

import getpass
import os
import subprocess
from pathlib import Path

import click
import zmq

from livecal.errors import LivecalError


@click.command("keygen")
@click.argument("name", default="livecal", type=click.Path(path_type=Path))
def command(name: Path) -> None:
    """Make a CURVE key pair: NAME.key to hand out, and NAME.key_secret to keep.

    The daemon needs one pair, and so does each client. NAME may include a folder.
    """
    if not zmq.has("curve"):
        raise LivecalError("this build of pyzmq lacks CURVE; install its wheel to use keys")
    if name.is_dir():
        name /= "livecal"
    public_path, secret_path = Path(f"{name}.key"), Path(f"{name}.key_secret")
    for path in (public_path, secret_path):
        if os.path.lexists(path):
            raise LivecalError(f"{path} exists already; give another name")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    shared = f'curve\n    public-key = "{public}"\n'  # ZeroMQ's own certificate format
    try:
        name.parent.mkdir(parents=True, exist_ok=True)
        _write(secret_path, f'{shared}    secret-key = "{secret}"\n', private=True)
        _write(public_path, shared, private=False)
    except (OSError, subprocess.CalledProcessError) as error:
        raise LivecalError(f"cannot write the keys: {error}") from None
    click.echo(f"Wrote {public_path}, to hand out, and {secret_path}, which only you can read.")


def _write(path: Path, text: str, private: bool) -> None:
    """A secret file is closed to others before the key goes in."""
    mode = 0o600 if private else 0o644
    with open(path, "x", encoding="ascii", opener=lambda p, flags: os.open(p, flags, mode)) as file:
        if private and os.name == "nt":  # Windows ignores the mode
            access = ["/inheritance:r", "/grant:r", f"{getpass.getuser()}:F"]
            subprocess.run(["icacls", str(path), *access], check=True, capture_output=True)
        file.write(text)
