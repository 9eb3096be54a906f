"""Ctrl-C. Blender's own handler only cuts one Cycles call short, which then looks finished."""

import ctypes
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

Handler = Callable[[int, Any], Any]
_get_c_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)
_set_c_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)


def _python_handler() -> Handler:
    handler = signal.getsignal(signal.SIGINT)
    return handler if callable(handler) else signal.default_int_handler


@contextmanager
def _handled_by(handler: Handler) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # Python does not know of a handler that C code set, so that one is put back through C.
    in_c = _get_c_handler(("PyOS_getsig", ctypes.pythonapi))(signal.SIGINT)
    in_python = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL if in_python is None else in_python)
        _set_c_handler(("PyOS_setsig", ctypes.pythonapi))(signal.SIGINT, in_c)


def interrupts_raised() -> AbstractContextManager[None]:
    """Within it, Ctrl-C does what it does in any Python program."""
    return _handled_by(_python_handler())


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Around a call into Blender, whose own scripts would swallow the exception: raise it after."""
    handler, caught = _python_handler(), []
    try:
        with _handled_by(lambda number, _: caught.append(number)):
            yield
    finally:
        if caught:
            handler(caught[0], None)
