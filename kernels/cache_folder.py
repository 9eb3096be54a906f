"""Where compiled kernels are kept. The install folder may be read-only."""

import os
import secrets
import sys
import tempfile
from functools import cache
from pathlib import Path

_preferred: list[Path] = []


def prefer(folder: Path) -> None:
    """Use `folder` from the next kernel import on, unless DAGTEX_CACHE names another."""
    _preferred[:] = [folder]
    writable.cache_clear()


def _user_cache() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", Path.home())) / "dagtex"
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "dagtex"
    return Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "dagtex"


def try_writing(folder: Path) -> None:
    """Raise `OSError` if no file can be made in `folder`.

    On Windows `tempfile` takes a refusal for a name that is taken, and tries two billion others.
    """
    trial = folder / f".dagtex-{secrets.token_hex(6)}"
    trial.touch(exist_ok=False)
    trial.unlink(missing_ok=True)


@cache
def writable() -> Path:
    """The first cache folder that can be written, or else a fresh temporary one."""
    named = [Path(name)] if (name := os.environ.get("DAGTEX_CACHE")) else []
    for folder in (*named, *_preferred, _user_cache()):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            try_writing(folder)
        except OSError:
            continue
        return folder
    return Path(tempfile.mkdtemp(prefix="dagtex-"))
