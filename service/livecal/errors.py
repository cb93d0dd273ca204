"""The errors a user can cause. Each message names the cause and the cure."""


class LivecalError(Exception):
    """Root of every error that livecal raises on purpose."""


class SettingsError(LivecalError, ValueError):
    """A setting is unknown, impossible, or contradicts another."""


class InputError(LivecalError, ValueError):
    """Samples or a spectrum cannot be used as given."""


class ConfigError(LivecalError, ValueError):
    """A configuration cannot be used. The message names the file, the key and the cure."""
