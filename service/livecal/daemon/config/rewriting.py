"""Works out the content of a configuration file that has changed settings. It writes nothing."""

from collections.abc import Iterator, Mapping
from typing import Any

from livecal.daemon.config.channels import (
    DIODE_CURVE,
    DIODE_FILE,
    WITHOUT_DEFAULTS,
    ChannelConfig,
    InputConfig,
    defaults_for,
    setting_of,
)
from livecal.daemon.config.loading import Config, reloaded
from livecal.daemon.config.toml_editing import Key, TomlEditor
from livecal.daemon.config.toml_file import decode_toml
from livecal.settings import UNSTATED, Settings

Table = dict[str, Any]
Changes = Mapping[str, Mapping[str, Any]]  # by channel, then by setting; `None` removes it

_KEPT = "as simulated before the settings were saved"


def rewritten(config: Config, changes: Changes) -> Config:
    """`config` as it would load with `changes` in its `content`. Raises `ConfigError`."""
    tables, editor = decode_toml(config.content), TomlEditor(config.content)
    channels = {name: _with_diode(name, tables, config) for name in config.channels}
    shared = _shared_changes(config.defaults, channels, changes)
    for name, value in shared.items():
        editor.set(("defaults", name), value)
    defaults = _changed(config.defaults, shared)
    for channel, table in channels.items():
        mine = changes.get(channel, {})
        wanted = _changed(defaults_for(table, config.defaults) | table, mine)
        new = _channel_table(table, defaults, wanted, mine)
        if new.get(DIODE_CURVE) != table.get(DIODE_CURVE) and DIODE_FILE in table:
            editor.set(("channels", channel, DIODE_FILE), None)
        # New keys come first, so that a table of dotted keys never vanishes in between.
        for name in new | table:
            if new.get(name) != table.get(name):
                editor.set(("channels", channel, name), new.get(name))
    for key, value in _simulated_truths(tables, config, reloaded(config, editor.content())):
        editor.set(key, value, _KEPT)
    return reloaded(config, editor.content())


def _with_diode(channel: str, tables: Table, config: Config) -> Table:
    table: Table = tables["channels"][channel]
    if DIODE_FILE not in table:
        return table
    return table | {DIODE_CURVE: config.channels[channel].settings.to_dict()[DIODE_CURVE]}


def _changed(table: Mapping[str, Any], changes: Mapping[str, Any]) -> Table:
    return {name: value for name, value in {**table, **changes}.items() if value is not None}


def _shared_changes(defaults: Table, channels: Mapping[str, Table], changes: Changes) -> Table:
    """A default is itself changed where all the channels that take it have changed alike."""
    shared = {}
    for name in defaults:
        takers = [
            changes.get(c, {}) for c in channels if name in defaults_for(channels[c], defaults)
        ]
        values = [each[name] for each in takers if name in each]
        if values and values.count(values[0]) == len(takers) and name != DIODE_CURVE:
            shared[name] = values[0]
    return shared


def _channel_table(
    table: Table, defaults: Table, wanted: Table, changes: Mapping[str, Any]
) -> Table:
    """The table nearest to `table` that gives the settings in `wanted` under these defaults."""
    new = _changed(table, {name: value for name, value in changes.items() if name in table})
    if UNSTATED in table:
        new[UNSTATED] = [name for name in table[UNSTATED] if name not in changes]
    refused = [n for n in new.pop(WITHOUT_DEFAULTS, []) if setting_of(n) not in changes]
    # The model and the fluid decide which defaults apply, so they come first.
    for name in ("model", "fluid", *Settings.model_fields):
        offered = defaults_for(new | {WITHOUT_DEFAULTS: refused}, defaults)
        if name in new or offered.get(name) == wanted.get(name):
            continue
        if name in wanted:
            new[name] = wanted[name]
        else:
            refused.append(name)
    return new | ({WITHOUT_DEFAULTS: refused} if refused else {})


def _simulated_truths(tables: Table, old: Config, new: Config) -> Iterator[tuple[Key, Any]]:
    """The simulator takes what its table leaves out from the settings, and must not follow them."""
    for kind in ("inputs", "channels"):
        before: Mapping[str, InputConfig | ChannelConfig] = getattr(old, kind)
        for name, each in before.items():
            if each.simulate and each.simulate != getattr(new, kind)[name].simulate:
                stated = tables[kind][name].get("simulate", {})
                truth = each.simulate.model_dump(
                    mode="json", exclude_unset=True, exclude=set(stated)
                )
                yield from (((kind, name, "simulate", key), truth[key]) for key in truth)
