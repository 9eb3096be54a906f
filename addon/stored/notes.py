"""What the sidebar knows of a baked file without loading it.

Most of that is kept in the file itself, so it stays true after undo, a restore or a crash.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ...core.model.progress import log
from ...core.store import container


class Message(NamedTuple):
    """A warning, and the names of the objects that it is about."""

    text: str
    objects: list[str]


@dataclass(frozen=True)
class Notes:
    """A file from the command line, or from format version 1, has none of these."""

    blend: str = ""  # the name of the file that it was baked from
    scene: str = ""
    blender: str = ""  # the version that took the fingerprints
    fingerprints: dict[str, list[str]] = field(default_factory=dict)
    renamed: dict[str, str] = field(default_factory=dict)  # names in the previous bake, by new name
    size: dict[str, float] = field(default_factory=dict)  # the setting that chose the voxel size
    figures: list[str] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)


@dataclass(frozen=True)
class BakeInfo:
    kind: str
    notes: Notes
    objects: list[str]  # the rest are of textures alone
    maps: list[str]
    summary: dict[str, Any]
    settings: dict[str, Any]
    unbaked: list[str] | None  # the other objects that its scene had, if it has a record of that


def read_info(path: Path) -> BakeInfo:
    """Raises `DagTexError` if the file is missing or no bake. Asking again is cheap."""
    with container.reading(path):
        return _read(path, identity(path))


def identity(path: Path) -> tuple[int, ...]:
    """Numbers that change whenever a file is replaced."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


@lru_cache(16)
def _read(path: Path, _: object) -> BakeInfo:
    manifest, stored = container.peek(path)
    notes = Notes(**{each.name: stored[each.name] for each in fields(Notes) if each.name in stored})
    notes = replace(notes, warnings=[Message(*each) for each in notes.warnings])
    objects = [entry["name"] for entry in manifest.get("objects", ())]
    maps, summary = manifest.get("maps", []), manifest.get("summary", {})
    recorded = manifest.get("record", {}).get("objects")
    unbaked = recorded and [n for n in {*recorded} - {*objects} if not n.endswith("/strands")]
    return BakeInfo(
        manifest["kind"], notes, objects, maps, summary, manifest.get("settings", {}), unbaked
    )


@contextmanager
def collected_warnings() -> Iterator[list[Message]]:
    """A list that gains each distinct warning that DagTex logs meanwhile."""
    messages: list[Message] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            message = Message(record.getMessage(), getattr(record, "objects", []))
            if message not in messages:
                messages.append(message)

    log.addHandler(handler := Collector(logging.WARNING))
    try:
        yield messages
    finally:
        log.removeHandler(handler)
