"""What all transports do alike: gradients, translucent sheets, and work in chunks."""

import math
from collections.abc import Callable, Hashable
from functools import cached_property, partial

import numpy as np

from ...kernels.transport.gather import TILT
from ..jobs.cache import Arrays
from ..jobs.runner import Call, Runner
from ..model.arrays import Array, unit
from ..model.digest import digest
from ..model.scene import Scene
from .interface import Advance, Light, Measurer, Points, Request
from .translucency import TranslucentSheets

_TURNS = np.exp(2j * np.pi * np.arange(3) / 3)


def sideways(normals: Array) -> Array:
    """(3, N, 3): the ways in which three shading normals are tilted from each normal."""
    tangents = unit(np.cross(np.where(np.abs(normals[:, 2:]) < 0.7, (0, 0, 1), (1, 0, 0)), normals))
    return _TURNS.real[:, None, None] * tangents + _TURNS.imag[:, None, None] * np.cross(
        normals, tangents
    )


def gradients_from(normals: Array, tilted: Array, upright: Array) -> Array:
    """From the brightness for those three normals (3, N), and for the normal itself (N,)."""
    along = np.einsum("kn,kni->ni", tilted, sideways(normals)) * 2 / (3 * math.sin(TILT))
    return along + normals * ((upright - tilted.mean(axis=0)) / (1 - math.cos(TILT)))[:, None]


class Measuring:
    """A `Transport` is this, with `one_side`."""

    origin: Array
    describe: Callable[[], object]
    check: tuple[Array, ...] = ()
    is_portable, mirrors_lamps = False, True

    def __init__(self, scene: Scene, runner: Runner) -> None:
        self._scene, self._runner = scene, runner

    def one_side(self, points: Points, request: Request, advance: Advance) -> Light:
        """The light in front of the points."""
        raise NotImplementedError

    def portable(self, advance: Advance) -> Measurer:
        raise NotImplementedError

    @cached_property
    def _translucent(self) -> TranslucentSheets | None:
        return TranslucentSheets.of(self._scene.about(self.origin))

    @cached_property
    def _scene_key(self) -> str | None:
        return self._runner.key(self.describe)

    def measure(self, points: Points, request: Request, advance: Advance) -> Light:
        light = self.one_side(points, request, advance)
        if request.is_in_air or request.quantity == "ao" or not self._translucent:
            return light
        found, twins, shares = self._translucent.behind(points)
        if len(found):
            behind = self.one_side(twins, request, lambda _: advance(0))
            light.values[found] += shares * (behind.values - light.values[found])
            if light.gradients is not None and behind.gradients is not None:
                share = shares.mean(axis=1, keepdims=True)
                light.gradients[found] -= share * (behind.gradients + light.gradients[found])
        return light

    def in_chunks(
        self,
        points: Points,
        most: int,
        task: Hashable,
        call_for: Callable[[Points, int], Call],
        advance: Advance,
    ) -> Array:
        """The results of calls on `most` points at a time, from the cache, from here or a farm.

        `task` is all else that they depend on. Each call gets a seed, and `advance` its points.
        """
        parts: list[Array] = []

        def done(arrays: Arrays) -> None:
            parts.append(arrays[0])
            advance(len(arrays[0]))

        count = len(points.positions)
        for own in np.array_split(np.arange(count), max(-(-count // max(most, 1)), 1)):
            key = digest(task, chunk := points.taken(own))
            prepare = partial(call_for, chunk, int(key[:7], 16))  # no two have the same noise
            self._runner.submit(self._scene_key and self._scene_key + key, prepare, done)
        self._runner.finish()
        return np.concatenate(parts)
