"""Writing files so that a failure never damages an earlier one."""

import os
import platform
import re
import secrets
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ...kernels.cache_folder import try_writing
from ..model.errors import DagTexError

_SPARE_BYTES = 1 << 16
_TEMPORARY = re.compile(r"\.dagtex-[0-9a-f]{12}(-(?P<machine>\w{8})-(?P<process>\d{1,9}))?(\.|$)")
_SECONDS_UNTIL_ABANDONED = 3600  # where its process cannot be asked
_SECONDS_FOR_READERS = 5.0


def _refusal(path: Path, error: OSError) -> DagTexError:
    return DagTexError(f"cannot write {path}: {error.strerror or error}; choose another place")


def require_writable(path: str | Path) -> None:
    """Fail now, before a long job, if its result could not be written."""
    path = Path(path)
    try:
        if path.is_dir():
            raise DagTexError(f"cannot write {path}: it is a folder; give a file name")
        existing = next(folder for folder in path.absolute().parents if folder.exists())
        try_writing(existing)
    except OSError as error:
        raise _refusal(path, error) from error


def temporary_beside(path: Path) -> Path:
    """An unused, hidden name in the folder of `path`, so that renaming it to `path` is atomic.

    The name tells its process, and what killed processes left in that folder is removed.
    """
    machine = f"{zlib.crc32(platform.node().encode()):08x}"
    with suppress(OSError):
        for other in path.parent.glob(".dagtex-*"):
            if (named := _TEMPORARY.match(other.name)) and _is_abandoned(other, named, machine):
                other.unlink()
    return path.parent / f".dagtex-{secrets.token_hex(6)}-{machine}-{os.getpid()}{path.suffix}"


def _is_abandoned(file: Path, named: re.Match[str], machine: str) -> bool:
    if named["machine"] == machine and os.name == "posix":
        try:
            os.kill(int(named["process"]), 0)  # this only asks whether it exists
        except OSError as error:
            return isinstance(error, ProcessLookupError)
        return False
    return time.time() - file.stat().st_ctime > _SECONDS_UNTIL_ABANDONED


def move_over(source: Path, target: Path) -> None:
    """Windows replaces no file that is open, as in a virus scanner or an editor, so this waits."""
    deadline = time.monotonic() + _SECONDS_FOR_READERS * (os.name == "nt")
    while True:
        try:
            source.replace(target)
            return
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.05)


def _seal(temporary: Path) -> None:
    with temporary.open("rb+") as file:
        # Some writers, like Blender's for PNG, say nothing when the disk fills under them.
        size = file.seek(0, os.SEEK_END)
        file.write(bytes(_SPARE_BYTES))
        file.flush()
        file.truncate(size)
        os.fsync(file.fileno())


@contextmanager
def replacing_all(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """Temporary names that become `paths` only if the block ends well, and all are on the disk."""
    temporaries, path = [temporary_beside(each) for each in paths], paths[0]
    try:
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
        path = paths[0] if len(paths) == 1 else paths[0].parent
        yield temporaries
        for temporary in temporaries:
            _seal(temporary)
        for temporary, path in zip(temporaries, paths, strict=True):
            move_over(temporary, path)
    except OSError as error:
        raise _refusal(path, error) from error
    finally:
        for temporary in temporaries:
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    with replacing_all([Path(path)]) as (temporary,):
        yield temporary
