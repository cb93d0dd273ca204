"""Describes functions, commands and configuration tables in the form of v1/interface.json."""

import inspect
import tomllib
from pathlib import Path

import click

from livecal.cli.main import main
from livecal.daemon.config.loading import parse_config

REQUIRED = "(required)"
TWO_MODELS = """
[source]
driver = "simulated"
sample_rate_hz = 20000
[recording]
directory = "out"
[channels.bead]
model = "bead"
[channels.cantilever]
model = "cantilever"
"""


def signature(function):
    """[name, kind, default] of each parameter."""
    return [
        [p.name, p.kind.name, REQUIRED if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def flags(name):
    """A command's options by each of their spellings, and its arguments by position."""
    command = main.get_command(click.Context(main), name) if name else main
    found, position = {}, 0
    for parameter in command.params:
        about = parameter.to_info_dict()
        entry = {key: about.get(key) for key in ("nargs", "multiple", "required", "is_flag")}
        entry["type"] = about["type"]["param_type"]
        entry["choices"] = list(about["type"].get("choices", ()))
        entry["default"] = about["default"]
        spellings = parameter.opts + parameter.secondary_opts
        if isinstance(parameter, click.Argument):
            spellings, position = [f"argument {position}"], position + 1
        found |= dict.fromkeys(spellings, entry)
    return found


def defaults():
    """Every key of each configuration table, with its default."""
    config = parse_config(tomllib.loads(TWO_MODELS), "test", Path())
    tables = {name: getattr(config, name) for name in ("source", "server", "security", "recording")}
    channel = config.channels["bead"]
    tables |= {"settings": channel.settings, "inputs": channel.inputs, "simulate": channel.simulate}
    return {
        name: {
            key: REQUIRED if field.is_required() else repr(field.default)
            for key, field in type(table).model_fields.items()
        }
        for name, table in tables.items()
    }
