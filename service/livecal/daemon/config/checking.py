"""Checks one table of a configuration. Each error begins with the key that is at fault."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from livecal.errors import ConfigError
from livecal.validation import brief, explain, unknown_name

_Model = TypeVar("_Model", bound=BaseModel)


def refuse_unknown(keys: Iterable[str], known: Collection[str], prefix: str) -> None:
    for key in keys:
        if key not in known:
            shown = key if key.isidentifier() and len(key) < 60 else brief(key)
            raise ConfigError(f"{prefix}{shown}: {unknown_name(key[:100], known)}")


def as_table(value: Any, key: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ConfigError(f"{key}: must be a table, written [{key}], not {brief(value)}")
    return value


def checked(model: type[_Model], value: Any, key: str, folder: Path | None = None) -> _Model:
    """Relative paths are taken from `folder`."""
    refuse_unknown(as_table(value, key), model.model_fields, f"{key}.")
    try:
        return model.model_validate(value, context={"folder": folder})
    except ValidationError as error:
        raise ConfigError(explain(error, model.model_fields, f"{key}.")) from None
