"""Spending a budget of samples on the voxels' sites, with more of them where the noise is."""

from collections.abc import Callable

import numpy as np

from ..model.arrays import Array
from ..model.settings import BakeSettings
from ..transport.interface import Light, Request, Transport
from .site_graph import SiteGraph

_LEAST_ADAPTIVE = 24  # samples; with fewer, a second round costs more than it gains
_NOISY_SHARE = 0.4


def light_of(
    graph: SiteGraph,
    transport: Transport,
    request: Request,
    settings: BakeSettings,
    advance: Callable[[float], None],
) -> Array:
    """The light (N, 3) of a graph's sites. `advance` is given shares that add up to 1."""
    budget = len(graph.order) * request.samples

    def measure(sites: Array | slice, samples: int, wants_variances: bool = False) -> Light:
        own = request._replace(samples=samples, wants_variances=wants_variances)
        return transport.measure(graph.points.taken(sites), own, lambda n: advance(n / budget))

    if not settings.denoise or request.samples < 2:
        light = measure(slice(None), request.samples).values
        graph.fill(light)
        return light

    is_adaptive = request.samples >= _LEAST_ADAPTIVE
    first = 2 * (request.samples // (4 if is_adaptive else 2))
    light, _, own = measure(slice(None), first, wants_variances=True)
    assert own is not None
    brightness = light @ np.ones(3, np.float32)
    around, level, _ = graph.smoothed(np.column_stack((own, brightness, brightness))).T
    variance = np.maximum(own, around)  # a firefly must look like noise to its neighbours
    if is_adaptive:
        noise = np.where(graph.buried, 0, around / (level + 0.05 * level.mean() + 1e-12) ** 1.5)
        noisy = np.flatnonzero(noise > np.quantile(noise, 1 - _NOISY_SHARE))
        if len(noisy):
            more = int((request.samples - first) / _NOISY_SHARE)
            kept = first / (first + more)
            added = measure(noisy, more).values
            surprise = np.square(added - light[noisy]).sum(axis=1) * kept * (1 - kept)
            light[noisy] = light[noisy] * kept + added * (1 - kept)
            variance[noisy] = np.maximum(variance[noisy] * kept, surprise)
    light = graph.denoised(light, variance)
    graph.fill(light)
    return light
