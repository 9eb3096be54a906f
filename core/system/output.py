"""Writing files so that a failure never damages an earlier one."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..model.errors import DagTexError

_SPARE_BYTES = 1 << 16


def _refusal(path: Path, error: OSError) -> DagTexError:
    return DagTexError(f"cannot write {path}: {error.strerror or error}; choose another place")


def require_writable(path: str | Path) -> None:
    """Fail now, before a long job, if its result could not be written."""
    path = Path(path)
    try:
        if path.is_dir():
            raise DagTexError(f"cannot write {path}: it is a folder; give a file name")
        existing = next(folder for folder in path.absolute().parents if folder.exists())
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise _refusal(path, error) from error


def temporary_beside(path: Path) -> Path:
    """An unused, hidden name in the folder of `path`, so that renaming it to `path` is atomic."""
    return path.parent / f".dagtex-{secrets.token_hex(6)}{path.suffix}"


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A temporary name that becomes `path` only if the block ends well."""
    path = Path(path)
    temporary = temporary_beside(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as file:
            # Some writers, like Blender's for PNG, say nothing when the disk fills under them.
            size = file.seek(0, os.SEEK_END)
            file.write(bytes(_SPARE_BYTES))
            file.flush()
            file.truncate(size)
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise _refusal(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()
