"""Hashing the inputs of a chunk of work, to find its result in the cache.

An input that cannot be described in full has no hash, so what depends on it is never reused.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

_ROOT = Path(__file__).parents[2]


class Unrepeatable(Exception):
    """An input depends on something that is not known."""


def digest(*things: Any) -> str:
    """The hash of numbers, strings, arrays, containers, dataclasses and closures.

    An object with a `fingerprint` is hashed by that alone. Anything else raises `Unrepeatable`.
    """
    hashed = hashlib.blake2b(digest_size=20)
    for data in _encoded(things, {}):
        hashed.update(data)
    return hashed.hexdigest()


def digest_or_none(describe: Callable[[], Any]) -> str | None:
    try:
        return digest(describe())
    except Unrepeatable:
        return None


def _encoded(thing: Any, seen: dict[int, tuple[int, Any]]) -> Iterator[bytes | memoryview]:
    if thing is None or isinstance(thing, str | int | float | np.generic | np.ufunc):
        yield f"{thing!r},".encode()
    elif isinstance(thing, bytes):
        yield from (f"{len(thing)}:".encode(), thing)
    elif isinstance(thing, np.ndarray):
        is_new = id(thing) not in seen
        number, _ = seen.setdefault(id(thing), (len(seen), thing))
        yield f"{number}{thing.dtype.str}{thing.shape}".encode()
        if is_new:
            yield np.ascontiguousarray(thing).data
    else:
        yield f"{type(thing).__name__}(".encode()
        for part in _parts(thing):
            yield from _encoded(part, seen)
        yield b")"


def _parts(thing: Any) -> Any:
    if isinstance(thing, tuple | list):
        return thing
    if isinstance(thing, dict):
        return thing.items()
    if hasattr(thing, "fingerprint"):
        return (thing.fingerprint,)
    if is_dataclass(thing):
        return (getattr(thing, field.name) for field in fields(thing))
    if isinstance(thing, FunctionType):
        captured = [cell.cell_contents for cell in thing.__closure__ or ()]
        return thing.__qualname__, thing.__code__.co_code, thing.__defaults__, captured
    raise Unrepeatable


def file_digest(path: str | Path) -> str:
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "blake2b").hexdigest()
    except OSError as error:
        raise Unrepeatable from error


@cache
def code_digest() -> str:
    """The hash of DagTex's own source, since any change to it may change a result."""
    paths = (
        path for layer in ("addon", "core", "kernels") for path in _ROOT.glob(f"{layer}/**/*.py")
    )
    return digest(sorted(path.read_text(encoding="utf-8") for path in paths))
