"""PLY files, of points or of a mesh: their plain form, and their colours."""

import re
import tempfile
from pathlib import Path

import numpy as np

from ..model.arrays import Array
from ..system.libraries import library
from ..system.text import plain_text
from .colors import unit_colors

_CHANNELS = ("red", "green", "blue")
_COLOR_NAMES = (_CHANNELS, tuple(f"diffuse_{name}" for name in _CHANNELS), tuple("rgb"))
_SPLAT_NAMES = ("f_dc_0", "f_dc_1", "f_dc_2")
_FIRST_HARMONIC = 0.28209479
_LONGEST_HEADER = 1 << 20


def has_faces(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(_LONGEST_HEADER).replace(b"\0", b"")  # it may be UTF-16
    header = start.partition(b"end_header")[0]
    return bool(re.search(rb"[\r\n]\s*element\s+(face|tristrips)\s+0*[1-9]", header))


def plain_ply(path: Path) -> tuple[list[bytes], bytes]:
    """Its header's lines and its body, with none of the habits of editors that parsers refuse."""
    data = path.read_bytes()
    if not re.search(rb"format\s+binary", data[:_LONGEST_HEADER].partition(b"end_header")[0]):
        data = re.sub(rb"\n\s*\n", b"\n", plain_text(data).encode())
    # The first line tells how lines end, since a binary body may begin with a line feed.
    ending = re.search(rb"\r\n|\r|\n", data)
    last = re.search(rb"[\r\n][ \t]*end_header[ \t]*(\r\n|\r|\n|$)", data)
    if not (ending and last):
        raise ValueError("its PLY header has no end")
    text = re.sub(rb"\0|\xc2\xa0", b" ", data[: last.start()])
    lines = [line.decode("ascii", "ignore").split() for line in text.splitlines()]
    header = [" ".join(words).encode() for words in lines if words]
    return header, data[last.end() - (last[1] == b"\r\n" and ending[0] == b"\r") :]


def joined_ply(header: list[bytes], body: bytes) -> bytes:
    return b"\n".join((*header, b"end_header", body))


def read_element(header: list[bytes], body: bytes, name: str) -> Array:
    """The rows of one element. Those after it are not parsed, since faces are slow."""
    starts = [i for i, line in enumerate(header) if line.startswith(b"element ")] + [len(header)]
    names = [header[start].split()[1].decode() for start in starts[:-1]]
    if name not in names:
        raise ValueError(f"it has no element {name!r}")
    shortened = joined_ply(header[: starts[names.index(name) + 1]], body)
    with tempfile.TemporaryFile() as file:  # plyfile is fast only on a file that it can map
        file.write(shortened)
        file.seek(0)
        return np.array(library("plyfile").PlyData.read(file)[name].data)


def colored_elements(header: list[bytes]) -> list[str]:
    """Of `vertex` and `face`, those that have colours."""
    found = []
    for block in b"\n".join(header).decode().split("\nelement ")[1:]:
        names = set(re.findall(r"(?m)^property \w+ (\w+)$", block))
        if any(names.issuperset(each) for each in (*_COLOR_NAMES, _SPLAT_NAMES)):
            found.append(block.split()[0])
    return [name for name in ("vertex", "face") if name in found]


def colors_of(rows: Array) -> Array | None:
    """Their sRGB colours (N, 3) from 0 to 1. A Gaussian splat's is its first harmonic."""
    for names in (*_COLOR_NAMES, _SPLAT_NAMES):
        if set(names) <= set(rows.dtype.names or ()):
            stored = np.column_stack([rows[name] for name in names])
            if names is _SPLAT_NAMES:
                return (0.5 + _FIRST_HARMONIC * stored).clip(0, 1)
            if stored.any() or _SPLAT_NAMES[0] not in (rows.dtype.names or ()):
                return unit_colors(stored)
    return None


def read_ply_points(path: Path) -> tuple[Array, Array | None]:
    vertices = read_element(*plain_ply(path), "vertex")
    return np.column_stack([vertices[axis] for axis in "xyz"]), colors_of(vertices)
