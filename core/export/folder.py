"""Filling an export folder without touching a file that an export did not write."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..model.errors import DagTexError
from ..system.output import replacing_all

_RECORD = ".dagtex-export.json"


class Starter(bytes):
    """A file that is there to be edited. Once it has been, an export leaves it alone."""


class Amended(bytes):
    """A file that was made from the one that is there, and so may replace it."""


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def write_folder(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Write all of `files`, or none if one would replace a file of the user's, or finds no room.

    One that is there already is not touched, so an engine's editor does not import it again.
    """
    written: dict[str, list[str]] = {}
    with suppress(OSError, ValueError, TypeError):
        written = dict(json.loads((folder / _RECORD).read_bytes()))
    files, same = dict(files), set()
    for name, data in list(files.items()):
        path, ours = folder / name, [_digest(data)]
        if path.exists() or path.is_symlink():
            found = _digest(path.read_bytes()) if path.is_file() else "not a file"
            is_known = found in ours or found in str(written.get(name))
            if not (is_known or isinstance(data, Amended)):
                if isinstance(data, Starter):
                    del files[name]
                    continue
                raise DagTexError(
                    f"{path} was not written by DagTex, or was edited since; move it, or export "
                    "to another folder"
                )
            same |= {name} if found in ours else set()
            ours.append(found)
        written[name] = ours  # the old digest too, in case this export is cut short
    every = {_RECORD: json.dumps(written).encode()} | {n: files[n] for n in files if n not in same}
    with replacing_all([folder / name for name in every]) as temporaries:
        for temporary, data in zip(temporaries, every.values(), strict=True):
            temporary.write_bytes(data)
    return [folder / name for name in files]
