"""The `save` command: writes the settings in force to the daemon's own configuration file."""

import asyncio
from collections.abc import Mapping
from typing import Any

from livecal.daemon.acquisition.pipeline import Pipeline
from livecal.daemon.config.loading import Config
from livecal.daemon.config.replacing import check_unchanged, replace_content
from livecal.daemon.config.rewriting import Changes, rewritten
from livecal.daemon.mailbox import Event
from livecal.daemon.serving.requests import Refused
from livecal.daemon.serving.state import DaemonState
from livecal.daemon.sources.building import build_source
from livecal.errors import ConfigError, LivecalError
from livecal.estimation.stream.calibrator import Calibrator
from livecal.settings import Settings
from livecal.text import format_settings


class Saver:
    def __init__(self, config: Config, pipeline: Pipeline, current: DaemonState) -> None:
        self._config = config  # as last read or written
        self._pipeline = pipeline
        self._current = current
        self._saving = asyncio.Lock()

    @property
    def possible(self) -> bool:
        return self._config.path is not None and bool(self._config.channels)

    async def save(self) -> dict[str, Any]:
        async with self._saving:
            settings = self._pipeline.users_settings()
            changes = {name: each for name, each in self._pipeline.unsaved().items() if each}
            listed = "; ".join(f"{name}: {format_settings(each)}" for name, each in changes.items())
            try:
                self._config = await asyncio.to_thread(save, self._config, settings, changes)
            except ConfigError as error:
                unsaved = f" Still in force, and unsaved: {listed}" if changes else ""
                raise Refused(f"nothing was saved: {error}.{unsaved}") from None
            self._pipeline.mark_saved(settings)
        if changes:
            text = f"Saved to {self._config.origin}: {listed}"
            self._current.receive(Event("info", "settings_saved", text[:2000]))
        saved = {name: list(each) for name, each in changes.items()}
        return {"file": str(self._config.path), "saved": saved}


def save(config: Config, settings: Mapping[str, Settings], changes: Changes) -> Config:
    """Writes `changes`, which led to `settings`, and gives the file's new `Config`."""
    if config.path is None:
        raise ConfigError(
            "this daemon was not started from a file. Write one with `livecal init`, and give "
            "it to `livecal serve` or `livecal.start`"
        )
    if not config.channels:
        raise ConfigError(
            f"this replay takes its channels from the recording. Give {config.origin} a "
            "[channels.NAME] table for each, and restart the daemon"
        )
    check_unchanged(config.path, config.content)
    if not changes:
        return config
    try:
        new = rewritten(config, changes)
        _check_restart(new, settings, changes)
    except (LivecalError, ValueError) as error:
        raise ConfigError(
            f"the daemon could not start again with these settings ({error}). Take that change "
            "back, or edit the file yourself and restart the daemon"
        ) from None
    replace_content(config.path, config.content, new.content)
    return new


def _check_restart(config: Config, settings: Mapping[str, Settings], changes: Changes) -> None:
    """Raises unless a daemon that starts from `config` would have `settings`."""
    loaded = {name: channel.settings for name, channel in config.channels.items()}
    rate_hz, followed = config.source.sample_rate_hz, set()
    if config.source.driver == "replay":  # the played file has a say in the settings
        source = build_source(config)
        loaded, rate_hz = (
            {each.name: each.settings for each in source.channels},
            source.sample_rate_hz,
        )
        followed = {each.name for each in source.channels if each.recorded_as}
    assert rate_hz
    for name, wanted in settings.items():
        differing = list(loaded[name].changes_from(wanted))
        cause = ""
        if name in followed and config.source.as_recorded:
            differing = [key for key in differing if key in changes.get(name, {})]
            cause = ", since it follows the recording unless as_recorded = false"
        elif "diode_curve" in differing:
            cause = ", since its diode_file has changed"
        if differing:
            raise ConfigError(f"{name} would get another {' and '.join(differing)}{cause}")
        if name in changes:  # hardware may run at another rate than the file asks for
            Calibrator(sample_rate_hz=rate_hz, **loaded[name].to_dict())
