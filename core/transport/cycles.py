"""Light from Cycles, a whole path for each sample. It is the reference for any other transport.

Cycles bakes only triangles, so each point gets a tiny one: its target.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ...kernels.transport.gather import TILT
from ...kernels.transport.targets import place_targets
from ..jobs.cache import Arrays
from ..jobs.runner import Runner
from ..model.arrays import Array
from ..model.scene import Scene
from ..model.srgb import LUMA
from .interface import Advance, Light, Points, Request
from .measuring import Measuring, gradients_from, sideways

_SAMPLES_AT_ONCE = 1 << 22  # some seconds of work, since Cycles loads the scene anew for each call
_TARGETS_AT_ONCE = 1 << 20


class Measure(NamedTuple):
    """What some targets are baked for."""

    quantity: str  # that of a `Request`, or light_gradient
    unlit_by: tuple[str, ...] = ()


class Tracer(Protocol):
    """Cycles on one scene, which only the add-on can reach. The first three are a `Transport`'s."""

    @property
    def has_light(self) -> bool: ...

    @property
    def origin(self) -> Array: ...

    def describe(self) -> object: ...

    def trace(self, measure: Measure, targets: Array, samples: int, seed: int) -> Array:
        """Float32 (N, 3): the light on targets (N, 3, 3).

        With (N, 4, 3), each triangle is followed by its shading normal.
        """


def targets_at(points: Points) -> Array:
    """Float32, as `Tracer.trace` takes them."""
    targets = np.empty((len(points.positions), 3, 3), np.float32)
    positions, widths = (np.ascontiguousarray(a, float) for a in (points.positions, points.widths))
    place_targets(positions, np.ascontiguousarray(points.normals, np.float32), widths, targets)
    if points.shading_normals is None:
        return targets
    return np.concatenate((targets, points.shading_normals[:, None]), axis=1, dtype=np.float32)


def _trace(tracer: Tracer, measure: Measure, targets: Array, samples: int, seed: int) -> Arrays:
    return [np.nan_to_num(tracer.trace(measure, targets, samples, seed), posinf=0)]


class CyclesTransport(Measuring):
    is_clean = False

    def __init__(self, scene: Scene, tracer: Tracer, runner: Runner) -> None:
        super().__init__(scene, runner)
        self._tracer, self.origin = tracer, tracer.origin
        self.has_light, self.describe = tracer.has_light, tracer.describe

    def without_farm(self) -> "CyclesTransport":
        return CyclesTransport(self._scene, self._tracer, self._runner.without_farm())

    def prepare(self, advance: Advance) -> "CyclesTransport":
        return self

    def one_side(self, points: Points, request: Request, advance: Advance) -> Light:
        if not request.wants_gradients:
            return Light(self._traced(points, request, advance))
        # Each point is measured for three tilted normals and its own, at four times the cost.
        normals = points.normals
        shading = np.vstack(
            (*(math.cos(TILT) * normals + math.sin(TILT) * sideways(normals)), normals)
        )
        four = points.taken(np.tile(np.arange(len(normals)), 4))._replace(shading_normals=shading)
        light = self._traced(four, request._replace(quantity="light_gradient"), advance).clip(0)
        brightness = (light @ LUMA).reshape(4, -1)
        return Light(
            light[3 * len(normals) :], gradients_from(normals, brightness[:3], brightness[3])
        )

    def _traced(self, points: Points, request: Request, advance: Advance) -> Array:
        measure, samples = Measure(request.quantity, request.unlit_by), request.samples
        return self.in_chunks(
            points,
            min(_SAMPLES_AT_ONCE // samples, _TARGETS_AT_ONCE),
            (measure, samples),
            lambda chunk, seed: (_trace, self._tracer, measure, targets_at(chunk), samples, seed),
            lambda count: advance(count * samples),
        )
