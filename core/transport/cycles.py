"""Light from Cycles, a whole path for each sample. It is the reference for any other transport.

Cycles bakes only triangles, so each point gets a tiny one: its target.
"""

import math
from functools import cached_property, partial
from typing import NamedTuple, Protocol

import numpy as np

from ...kernels.transport.targets import place_targets
from ..jobs.cache import Arrays
from ..jobs.runner import Runner
from ..model.arrays import Array, unit
from ..model.digest import digest
from ..model.scene import Scene
from ..model.srgb import LUMA
from .interface import Advance, Light, Points, Request
from .translucency import TranslucentSheets

_SAMPLES_AT_ONCE = 1 << 22  # some seconds of work, since Cycles loads the scene anew for each call
_TARGETS_AT_ONCE = 1 << 20
_TILT = math.radians(55)  # of the three shading normals whose light gives a gradient
_TURNS = np.exp(2j * np.pi * np.arange(3) / 3)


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


class CyclesTransport:
    def __init__(self, scene: Scene, tracer: Tracer, runner: Runner) -> None:
        self._scene, self._tracer, self._runner = scene, tracer, runner
        self.origin, self.has_light, self.describe = (
            tracer.origin,
            tracer.has_light,
            tracer.describe,
        )

    @cached_property
    def _translucent(self) -> TranslucentSheets | None:
        return TranslucentSheets.of(self._scene.about(self.origin))

    @cached_property
    def _scene_key(self) -> str | None:
        return self._runner.key(self.describe)

    def measure(self, points: Points, request: Request, advance: Advance) -> Light:
        if request.wants_gradients:
            return self._with_gradients(points, request, advance)
        if not request.wants_variances:
            return Light(self._values(points, request, advance))
        # Two independent halves measure the noise.
        twice = points.taken(np.arange(len(points.positions)).repeat(2))
        halves = self._values(twice, request._replace(samples=request.samples // 2), advance)
        first, second = halves[0::2], halves[1::2]
        variances = np.square((first - second) / 2) @ np.ones(3, np.float32)
        return Light((first + second) / 2, variances=variances)

    def _with_gradients(self, points: Points, request: Request, advance: Advance) -> Light:
        """Each point is measured for three tilted normals and its own, at four times the cost."""
        normals = points.normals
        across = np.where(np.abs(normals[:, 2:]) < 0.7, (0, 0, 1), (1, 0, 0))
        tangents = unit(np.cross(normals, across))
        sideways = _TURNS.real[:, None, None] * tangents
        sideways += _TURNS.imag[:, None, None] * np.cross(normals, tangents)
        shading = np.vstack((*(math.cos(_TILT) * normals + math.sin(_TILT) * sideways), normals))
        four = points.taken(np.tile(np.arange(len(normals)), 4))._replace(shading_normals=shading)
        light = self._values(four, request._replace(quantity="light_gradient"), advance).clip(0)
        *tilted, upright = (light @ LUMA).reshape(4, -1)
        along = np.einsum("kn,kni->ni", tilted, sideways) * 2 / (3 * math.sin(_TILT))
        outward = normals * ((upright - np.mean(tilted, axis=0)) / (1 - math.cos(_TILT)))[:, None]
        return Light(light[3 * len(normals) :], along + outward)

    def _values(self, points: Points, request: Request, advance: Advance) -> Array:
        measure, targets = Measure(request.quantity, request.unlit_by), targets_at(points)
        light = self._traced(measure, targets, request.samples, advance)
        if not request.is_in_air and request.quantity != "ao" and self._translucent:
            found, behind, shares = self._translucent.behind(targets)
            if len(found):
                from_behind = self._traced(measure, behind, request.samples, lambda _: advance(0))
                light[found] += shares * (from_behind - light[found])
        return light

    def _traced(self, measure: Measure, targets: Array, samples: int, advance: Advance) -> Array:
        calls = -(-len(targets) // min(max(_SAMPLES_AT_ONCE // samples, 1), _TARGETS_AT_ONCE))
        parts: list[Array] = []

        def done(arrays: Arrays) -> None:
            parts.append(arrays[0])
            advance(len(arrays[0]) * samples)

        for part in np.array_split(targets, calls):
            chunk = measure, part, samples
            own = digest(chunk)  # it is the seed too, so that no two chunks have the same noise
            call = _trace, self._tracer, *chunk, int(own[:7], 16)
            self._runner.submit(
                self._scene_key and self._scene_key + own, partial(tuple, call), done
            )
        self._runner.finish()
        return np.concatenate(parts)
