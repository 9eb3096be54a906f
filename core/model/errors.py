"""The exception that bad input raises, and the checks that raise it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class DagTexError(ValueError):
    """Bad input. The message names the cause and, where there is one, the remedy."""


def require_known(kind: str, name: object, known: Iterable[str]) -> None:
    """Raise an error that names the nearest choices, unless `name` is one of `known`."""
    choices = list(known)
    if name in choices:
        return
    if nearest := get_close_matches(str(name), choices, n=1):
        remedy = f"did you mean {nearest[0]!r}?"
    elif choices:
        remedy = "choose from " + ", ".join(choices[:12]) + (", …" if len(choices) > 12 else "")
    else:
        remedy = "there are none"
    raise DagTexError(f"unknown {kind} {name!r}; {remedy}")


def cause_of(error: BaseException) -> str:
    """One line of an error from Blender, which may hold a whole traceback."""
    lines = [line for line in str(error).splitlines() if line and not line.startswith("Location")]
    return lines[-1].removeprefix("Error: ") if lines else "unknown error"


class Damaged(Exception):
    """A file contradicts its format. `load` turns this into a `DagTexError` that names the file."""


def expect(condition: object, what: str) -> None:
    if not condition:
        raise Damaged(what)


EXPLAINED = (DagTexError, OSError, MemoryError, ImportError)


def explained(error: Exception) -> str:
    """One line for the user, of any of the `EXPLAINED` errors: the cause and the way out."""
    if isinstance(error, MemoryError):
        return "out of memory; use fewer voxels or a smaller picture"
    if isinstance(error, ImportError):
        return f"a library did not load ({cause_of(error)}); install DagTex again for this Python"
    if isinstance(error, OSError):
        return f"{error}; check that the disk has room and can be written"
    return str(error)


@contextmanager
def reading_with_library(path: object) -> Iterator[None]:
    """Each library has errors of its own for a damaged file. A Rust panic is not an `Exception`."""
    try:
        yield
    except (DagTexError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise DagTexError(
            f"cannot read {path}: {cause_of(error)}; check that it is whole"
        ) from error
