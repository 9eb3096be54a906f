"""The `.dagtex` container: an uncompressed ZIP of a manifest and buffers of 32-bit words."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import Array
from .errors import DagTexError
from .output import replacing

FORMAT_VERSION = 1
_MANIFEST = "manifest.json"
_BLOCK = 1 << 24


class Damaged(Exception):
    """A file's contents contradict its format."""


def expect(condition: object, what: str) -> None:
    if not condition:
        raise Damaged(what)


def write(path: str | Path, manifest: Mapping[str, Any], buffers: Mapping[str, Array]) -> None:
    """The same manifest and buffers always give the same bytes."""
    header = {"format": "dagtex", "format_version": FORMAT_VERSION, **manifest}
    members = {_MANIFEST: np.frombuffer(json.dumps(header, allow_nan=False).encode(), np.uint8)}
    for name, buffer in buffers.items():
        members[f"{name}.bin"] = np.ascontiguousarray(buffer).reshape(-1).view(np.uint8)
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, data in members.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr, entry.file_size = 3, 0o644 << 16, len(data)
            with archive.open(entry, "w") as member:
                member.write(data.data)


def read(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """The manifest and the uint32 buffers of a file, with their checksums verified."""
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
        # Nothing is compressed, so a size that the file cannot hold is refused before it is read.
        expect(
            all(entry.compress_type == zipfile.ZIP_STORED for entry in entries)
            and sum(entry.file_size for entry in entries) <= path.stat().st_size,
            "its members are compressed, or larger than the file",
        )
        manifest = json.loads(archive.read(_MANIFEST))
        expect(manifest["format"] == "dagtex", "its manifest is not DagTex's")
        version = manifest["format_version"]
        expect(type(version) is int and version > 0, "its version is not a number")
        if version > FORMAT_VERSION:
            raise DagTexError(
                f"{path} has format version {version}, and this DagTex reads up to "
                f"{FORMAT_VERSION}; update DagTex"
            )
        buffers = {
            entry.filename.removesuffix(".bin"): _read_words(archive, entry)
            for entry in entries
            if entry.filename.endswith(".bin")
        }
    return manifest, buffers


def _read_words(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Array:
    expect(entry.file_size % 4 == 0, f"{entry.filename} is not whole words")
    data = np.empty(entry.file_size, np.uint8)
    with archive.open(entry) as member:
        for start in range(0, len(data), _BLOCK):
            data[start : start + _BLOCK] = np.frombuffer(member.read(_BLOCK), np.uint8)
    return data.view(np.uint32)


def names(values: Any) -> tuple[str, ...]:
    """A manifest's list of distinct names."""
    expect(isinstance(values, list) and all(isinstance(v, str) for v in values), "bad names")
    expect(len(set(values)) == len(values), "a name is repeated")
    return tuple(values)
