"""The `.dagtex` container: an uncompressed ZIP of a manifest and buffers of 32-bit words."""

import json
import struct
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..model.arrays import Array
from ..model.errors import DagTexError, Damaged, expect
from ..system.output import replacing
from ..system.spool import MOST_IN_MEMORY, mapped

FORMAT_VERSION = 3
_MANIFEST = "manifest.json"
_NOTES = "notes.json"
_LOCAL_HEADER = 30  # bytes; the last four are the lengths of the name and the extra field
_BLOCK = 1 << 24


# What a malformed ZIP, manifest or table raises on its way through the standard library and NumPy.
_MALFORMED = (
    Damaged,
    zipfile.BadZipFile,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a missing or damaged file raises into an error that names it."""
    try:
        yield
    except DagTexError:
        raise
    except OSError as error:
        raise DagTexError(f"cannot read {path}: {error.strerror or error}") from error
    except _MALFORMED as error:
        raise DagTexError(
            f"{path} is damaged or not a .dagtex file ({error}); bake it again"
        ) from error


def write(path: str | Path, manifest: Mapping[str, Any], buffers: Mapping[str, Array]) -> None:
    """The same manifest and buffers always give the same bytes."""
    header = {"format": "dagtex", "format_version": FORMAT_VERSION, **manifest}
    text = json.dumps(header, allow_nan=False).encode()
    members = {_MANIFEST: np.frombuffer(text + b" " * (-len(text) % 4), np.uint8)}
    for name, buffer in buffers.items():
        members[f"{name}.bin"] = np.ascontiguousarray(buffer).reshape(-1).view(np.uint8)
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, data in members.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr, entry.file_size = 3, 0o644 << 16, len(data)
            # An empty extra field puts each member on a word, so that it can be mapped.
            padding = -(_LOCAL_HEADER + len(name)) % 4
            entry.extra = struct.pack("<HH", 0xD935, padding) + bytes(padding)
            with archive.open(entry, "w") as member:
                member.write(data.data)


def _manifest(archive: zipfile.ZipFile, path: Path) -> dict[str, Any]:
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
    return manifest


def read(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """The manifest and the uint32 buffers of a file, with their checksums verified."""
    with path.open("rb") as file, zipfile.ZipFile(file) as archive:
        manifest = _manifest(archive, path)
        buffers = {
            entry.filename.removesuffix(".bin"): _read_words(file, archive, entry)
            for entry in archive.infolist()
            if entry.filename.endswith(".bin")
        }
    return manifest, buffers


def add_notes(path: Path, notes: Mapping[str, Any]) -> None:
    """Append JSON to a new file. It tells how the bake was made, and no lookup needs it."""
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(zipfile.ZipInfo(_NOTES), json.dumps(notes))


def peek(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """A file's manifest and its notes, without reading or checking its buffers."""
    with zipfile.ZipFile(path) as archive:
        manifest = _manifest(archive, path)
        return manifest, json.loads(archive.read(_NOTES)) if _NOTES in archive.namelist() else {}


def _read_words(file: IO[bytes], archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Array:
    expect(entry.file_size % 4 == 0, f"{entry.filename} is not whole words")
    with archive.open(entry) as member:
        file.seek(entry.header_offset + _LOCAL_HEADER - 4)
        start = sum(struct.unpack("<HH", file.read(4))) + file.tell()
        is_mapped = entry.file_size > MOST_IN_MEMORY and start % 4 == 0
        data = np.empty(0 if is_mapped else entry.file_size, np.uint8)
        for at in range(0, entry.file_size, _BLOCK):
            block = np.frombuffer(member.read(_BLOCK), np.uint8)  # the last read tests the checksum
            expect(len(block) == min(entry.file_size - at, _BLOCK), "a member is cut short")
            if not is_mapped:
                data[at : at + _BLOCK] = block
    return mapped(file, start, entry.file_size // 4) if is_mapped else data.view(np.uint32)


def names(values: Any) -> tuple[str, ...]:
    """A manifest's list of distinct names."""
    expect(isinstance(values, list) and all(isinstance(v, str) for v in values), "bad names")
    expect(len(set(values)) == len(values), "a name is repeated")
    return tuple(values)


def with_prefix(prefix: str, buffers: Mapping[str, Array]) -> dict[str, Array]:
    """The buffers of a part of a file, under that part's name."""
    return {f"{prefix}.{name}": buffer for name, buffer in buffers.items()}


def under_prefix(prefix: str, buffers: Mapping[str, Array]) -> dict[str, Array]:
    start = f"{prefix}."
    return {
        name.removeprefix(start): each for name, each in buffers.items() if name.startswith(start)
    }
