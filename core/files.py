"""Opening a `.dagtex` file of any kind."""

import zipfile
from pathlib import Path
from typing import Any

from . import container
from .errors import DagTexError
from .texture.texture_set import TextureSet

Baked = TextureSet
_KINDS: dict[str, type[Baked]] = {kind.KIND: kind for kind in (TextureSet,)}

# What a malformed ZIP, manifest or table raises on its way through the standard library and NumPy.
_MALFORMED = (
    container.Damaged,
    zipfile.BadZipFile,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
)


def load(path: str | Path) -> Baked:
    """Read a file and check every offset in it."""
    path = Path(path)
    try:
        manifest, buffers = container.read(path)
        return _KINDS[manifest["kind"]].from_file(manifest, buffers)
    except DagTexError:
        raise
    except OSError as error:
        raise DagTexError(f"cannot read {path}: {error.strerror or error}") from error
    except _MALFORMED as error:
        raise DagTexError(
            f"{path} is damaged or not a .dagtex file ({error}); bake it again"
        ) from error


def describe(path: str | Path) -> dict[str, Any]:
    """What `dagtex info` prints."""
    baked = load(path)
    return baked.info() | {
        "kind": baked.KIND,
        "format_version": container.FORMAT_VERSION,
        "file_bytes": Path(path).stat().st_size,
    }
