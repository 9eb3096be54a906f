"""Light on a worker. Blender must have a main thread, so it runs in a process of its own."""

import pickle
import subprocess
import sys
import weakref
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...core.model.arrays import Array
from ...core.model.errors import DagTexError

if TYPE_CHECKING:
    from ...core.transport.cycles import Measure


@dataclass(frozen=True)
class TraceOptions:
    """What the light on a target depends on, besides the scene."""

    light_paths: str = "all"
    ao_distance: float = 1.0
    sharp_lamps: tuple[tuple[str, float], ...] = ()  # as `Emitters` has them
    receiver_collections: tuple[str, ...] = ()  # of light linking
    origin: tuple[float, ...] = (0.0, 0.0, 0.0)  # from which the targets' positions count
    group: str | None = None  # the only light group that shines
    emitters: tuple[str, ...] = ()  # with a group: every object that gives light
    device: str = "auto"  # each of a farm's workers finds its own
    plain_lamps: tuple[str, ...] = ()  # those that we can draw into reflections ourselves
    left_out: tuple[str, ...] = ()  # objects, as they move


class BlenderProcess:
    """Calls the functions of `child`, and ends when it is forgotten or its parent dies."""

    def __init__(self) -> None:
        command = [sys.executable, "-m", f"{__package__}.child"]
        self._process: Any = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        weakref.finalize(self, self._process.communicate)

    def call(self, name: str, *arguments: Any) -> Any:
        try:
            pickle.dump((name, arguments), self._process.stdin)
            self._process.stdin.flush()
            result = pickle.load(self._process.stdout)
        except (EOFError, OSError) as error:
            raise DagTexError(
                f"Blender stopped in {sys.executable}; a farm's machines need DagTex and `bpy` "
                "installed with pip"
            ) from error
        if isinstance(result, DagTexError):
            raise result
        return result


class FarmTracer:
    """What a `CyclesTracer` becomes on its way to a worker: the bytes of a packed `.blend`."""

    def __init__(self, blend: bytes, place: tuple[str, str], options: TraceOptions) -> None:
        self._scene = blend, place, options

    def __reduce__(self) -> tuple[Any, ...]:
        return FarmTracer, self._scene

    @cached_property
    def _blender(self) -> BlenderProcess:
        process = BlenderProcess()
        process.call("open_packed", *self._scene)
        return process

    def trace(self, measure: "Measure", triangles: Array, samples: int, seed: int) -> Array:
        return self._blender.call("trace", measure, triangles, samples, seed)
