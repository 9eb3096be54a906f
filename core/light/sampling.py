"""Spending a budget of Cycles samples on probes, with more of them where the noise is."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ..jobs.cache import Arrays
from ..jobs.runner import Runner
from ..model.arrays import Array
from ..model.digest import digest
from ..model.scene import Scene
from ..model.settings import BakeSettings
from .probe_graph import ProbeGraph
from .translucency import TranslucentSheets

_SAMPLES_AT_ONCE = 1 << 22  # some seconds of work, since Cycles loads the scene anew for each call
_PROBES_AT_ONCE = 1 << 20
_LEAST_ADAPTIVE = 24  # samples; with fewer, a second round costs more than it gains
_NOISY_SHARE = 0.4
RADIANCE = ("radiance", "sky")  # along a probe's normal: of the scene, or of its world alone


class Measure(NamedTuple):
    """What some probes are asked for."""

    quantity: str  # light, light_gradient, ao, or one of RADIANCE
    unlit_by: tuple[str, ...] = ()  # as `Instance` has it


class Tracer(Protocol):
    """What measures light. In Blender that is Cycles."""

    @property
    def has_light(self) -> bool:
        """Whether anything in the scene gives off light."""

    @property
    def origin(self) -> Array:
        """The point of the world from which the positions of probes count."""

    def describe(self) -> object:
        """All that the light depends on. Raises `Unrepeatable` if that is not known."""

    def trace(self, measure: Measure, triangles: Array, samples: int, seed: int) -> Array:
        """Float32 (N, 3): the light on probe triangles (N, 3, 3).

        With (N, 4, 3), each triangle is followed by its shading normal.
        """


def _trace(tracer: Tracer, measure: Measure, triangles: Array, samples: int, seed: int) -> Arrays:
    return [np.nan_to_num(tracer.trace(measure, triangles, samples, seed), posinf=0)]


class ProbeSampler:
    def __init__(
        self, scene: Scene, settings: BakeSettings, tracer: Tracer, runner: Runner
    ) -> None:
        """`scene` is about the tracer's origin."""
        self._translucent = TranslucentSheets.of(scene)
        self._settings, self._tracer, self._runner = settings, tracer, runner
        self._scene_key = runner.key(tracer.describe)

    def trace(
        self, measure: Measure, probes: Array, samples: int, advance: Callable[[int], None]
    ) -> Array:
        """The light (N, 3) on probes that lie on surfaces.

        `advance` is told the samples so spent.
        """
        light = self.trace_in_air(measure, probes, samples, advance)
        if self._translucent and measure.quantity != "ao":
            found, behind, shares = self._translucent.behind(probes)
            if len(found):
                from_behind = self.trace_in_air(measure, behind, samples, lambda _: advance(0))
                light[found] += shares * (from_behind - light[found])
        return light

    def trace_in_air(
        self, measure: Measure, probes: Array, samples: int, advance: Callable[[int], None]
    ) -> Array:
        calls = -(-len(probes) // min(max(_SAMPLES_AT_ONCE // samples, 1), _PROBES_AT_ONCE))
        parts: list[Array] = []

        def done(arrays: Arrays) -> None:
            parts.append(arrays[0])
            advance(len(arrays[0]) * samples)

        for part in np.array_split(probes, calls):
            chunk = measure, part, samples
            own = digest(chunk)  # it is the seed too, so that no two chunks have the same noise
            call = _trace, self._tracer, *chunk, int(own[:7], 16)
            self._runner.submit(
                self._scene_key and self._scene_key + own, partial(tuple, call), done
            )
        self._runner.finish()
        return np.concatenate(parts)

    def measure(
        self, graph: ProbeGraph, measure: Measure, advance: Callable[[float], None]
    ) -> Array:
        """The light (N, 3) of a graph's probes. `advance` is given shares that add up to 1."""
        budget = len(graph.order) * self._settings.samples

        def trace(probes: Array, samples: int) -> Array:
            triangles = graph.triangles.take(probes, axis=0)
            return self.trace(measure, triangles, samples, lambda done: advance(done / budget))

        return _spend_samples(graph, self._settings, trace)


def _spend_samples(
    graph: ProbeGraph, settings: BakeSettings, trace: Callable[[Array, int], Array]
) -> Array:
    count = len(graph.order)
    if not settings.denoise or settings.samples < 2:
        light = trace(np.arange(count), settings.samples)
        graph.fill(light)
        return light

    # Two independent halves measure the noise. Neighbouring probes could not tell it from detail.
    adaptive = settings.samples >= _LEAST_ADAPTIVE
    half = settings.samples // (4 if adaptive else 2)
    halves = trace(np.arange(count).repeat(2), half).reshape(count, 2, 3)
    light = (halves[:, 0] + halves[:, 1]) / 2
    own = np.square((halves[:, 0] - halves[:, 1]) / 2) @ np.ones(3, np.float32)
    brightness = light @ np.ones(3, np.float32)
    around, level, _ = graph.smoothed(np.column_stack((own, brightness, brightness))).T
    variance = np.maximum(own, around)  # a firefly must look like noise to its neighbours
    if adaptive:
        noise = np.where(graph.buried, 0, around / (level + 0.05 * level.mean() + 1e-12) ** 1.5)
        noisy = np.flatnonzero(noise > np.quantile(noise, 1 - _NOISY_SHARE))
        if len(noisy):
            more = int((settings.samples - 2 * half) / _NOISY_SHARE)
            kept = 2 * half / (2 * half + more)
            added = trace(noisy, more)
            surprise = np.square(added - light[noisy]).sum(axis=1) * kept * (1 - kept)
            light[noisy] = light[noisy] * kept + added * (1 - kept)
            variance[noisy] = np.maximum(variance[noisy] * kept, surprise)
    light = graph.denoised(light, variance)
    graph.fill(light)
    return light
