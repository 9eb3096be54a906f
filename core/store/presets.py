"""Bake settings as TOML files."""

import json
import tomllib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..model.errors import DagTexError, require_known
from ..model.settings import BakeSettings
from ..system.output import replacing
from ..system.text import plain_text

BUILT_IN = Path(__file__).parents[2] / "presets"
_LARGEST = 1 << 20

Preset = str | Path | BakeSettings | None


def built_in_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def load_preset(preset: str | Path) -> BakeSettings:
    """The settings of a built-in preset, or of a TOML file."""
    path = Path(preset)
    if preset in built_in_names() or not (path.suffix or path.exists() or len(path.parts) > 1):
        require_known("preset", preset, built_in_names())
        path = BUILT_IN / f"{preset}.toml"
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
        if len(data) > _LARGEST:
            raise DagTexError("it is too large to be a preset")
        if not (settings := tomllib.loads(plain_text(data))):
            raise DagTexError("it is empty; give it a setting, or leave the preset out")
        return BakeSettings().updated(settings)
    except OSError as error:
        raise DagTexError(f"cannot read preset {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise DagTexError(f"preset {path}: {error}") from error


def settings_from(preset: Preset, changes: Mapping[str, Any]) -> BakeSettings:
    base = load_preset(preset) if isinstance(preset, str | Path) else preset or BakeSettings()
    return base.updated(changes)


def save_preset(settings: BakeSettings, path: str | Path) -> None:
    given = {name: value for name, value in asdict(settings).items() if value is not None}
    with replacing(path) as temporary:
        lines = (f"{name} = {json.dumps(value)}\n" for name, value in given.items())
        temporary.write_text("".join(lines), encoding="utf-8")
