"""From noisy sites to smooth light in cells.

Smoothing is one sparse least-squares problem over the graph of cells, so it shares samples across
levels and objects, and fills cells that have none. The first solution is broad. Then
what the sites still miss is smoothed at finer and finer scales, and each scale is added only where
it stands out from the noise, which a random half of the sites less the other half measures.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...kernels.lighting.sites import Anchors
from ...kernels.lighting.solve import relax
from ...kernels.threads import in_parallel
from ..model.arrays import Array
from ..model.srgb import LUMA
from .tuning import Sampling

# How much light is expected to change from one cell to the next, as a share of it: at two scales,
_NOISE_CHANGE, _CORRECTION_CHANGE = 0.17, 0.2
# and for each unit of difference in the normal, and in the logarithms of openness and of light.
_BY_TURN, _BY_OPENNESS, _BY_LIGHT = 2.0, 2.0, 0.7
_BY_HUE = 8.0  # for a channel's share of the light; less blurs coloured edges
_HUE_NOISE = 0.01, 0.07  # a step in that share which is taken for noise, by how noisy sites are
_FLAT = 0.1  # squared change by shape, below which two cells are one smooth surface
_SKETCH_EDGE, _SPECKLE = 0.7, 0.12  # steps in light: one that is no noise, and one that only is
_POLISH, _SPECKLING_NOISE = 1.5, 0.003  # the stiffness that removes it, from this variance on
_THRESHOLD = 3.0  # how many times the power of the noise a detail must have
_MOST_OVER_LOCAL, _LEAST_NEIGHBOURS = 1e4, 4  # less takes chance agreement for no noise
_PASSES = 3  # one alone leaves a peak at each site
_STEPS = 9  # of the solver, for the finer scales


class Measurements(NamedTuple):
    cells: Array  # (P,) int64: the cell that each site counts toward
    light: Array  # (P, 3) float32
    gradients: Array  # (P, 3) float32, as `Light` has them; 0 where they were not measured


@dataclass(frozen=True)
class Estimate:
    light: Array  # (N, 3) float64
    noise: Array  # (N,): the variance of one site, as a share of the squared light

    def __getitem__(self, cells: Array) -> "Estimate":
        return Estimate(self.light[cells], self.noise[cells])

    @classmethod
    def blank(cls, count: int) -> "Estimate":
        return cls(np.zeros((count, 3)), np.ones(count))


def smoothed(
    pairs: Array, stiffness: Array, precision: Array, targets: Array, start: Array, steps: int
) -> Array:
    """Columns (N, C) that are near `targets` by `precision` and alike by `stiffness`."""

    def solve(column: int, steps: int = steps) -> Array:
        x = np.array(start[:, column], float)
        target = np.ascontiguousarray(targets[:, column], float)
        relax(pairs, stiffness, precision, target, steps, np.empty((4, len(x))), x)
        return x

    solve(0, steps=0)  # a kernel must be compiled on the main thread
    return np.column_stack(in_parallel(solve, range(targets.shape[1])))


def mean_by_cell(cells: Array, values: Array, counts: Array) -> Array:
    sums = [np.bincount(cells, column, len(counts)) for column in values.T]
    return np.column_stack(sums) / np.maximum(counts, 1)[:, None]


def hue_steps(light: Array, floor: Array, pairs: Array, noise: Array) -> Array:
    """Between neighbours, on the scale of a step in the light's logarithm. Noise gives 0."""
    hues = light / (light.sum(axis=1) + 3 * floor)[:, None]
    steps = np.abs(hues[pairs[:, 0]] - hues[pairs[:, 1]])
    largest = np.maximum(np.maximum(steps[:, 0], steps[:, 1]), steps[:, 2])
    return _BY_HUE * (largest - np.sqrt(noise).clip(*_HUE_NOISE)[pairs[:, 0]]).clip(0)


class Estimator:
    """Differences in light below each cell's `darkest` do not show."""

    def __init__(
        self,
        sites: Measurements,
        anchors: Anchors,
        pairs: Array,
        darkest: Array,
        sampling: Sampling,
    ) -> None:
        self._sampling = sampling
        self._pairs, self._cells, (i, j) = pairs, sites.cells, pairs.T
        self._counts = np.bincount(sites.cells, minlength=len(anchors.points))
        # Corners are darker than open walls. With that divided out, samples have less to find.
        self._guide = sampling.guide_floor + anchors.openness.astype(float)
        self._values = sites.light / self._guide[sites.cells, None]
        self._brightness, self._floor = self._values @ LUMA, darkest / self._guide
        openness = np.log(0.15 + anchors.openness)
        self._by_shape = (
            _BY_TURN**2 * np.square(anchors.normals[i] - anchors.normals[j]).sum(axis=1)
            + (_BY_OPENNESS * (openness[i] - openness[j])) ** 2
            + 4.0 * (anchors.covered[i] != anchors.covered[j])
        )

    def after(self, before: Estimate) -> Estimate:
        """The last estimate tells where the edges are, and starts the solver."""
        light, self._last_noise = before.light / self._guide[:, None], before.noise
        if self._sampling.is_clean:
            light = self._sketch(light)
        elif not light.any():
            own, stiffness = self._means(self._values), 1 / (1 + self._by_shape)
            light = smoothed(self._pairs, stiffness, self._counts + 1e-4, own, own, _STEPS).clip(0)
        self._by_shape = (
            self._by_shape + hue_steps(light, self._floor, self._pairs, self._last_noise) ** 2
        )
        noise = self._noise(light @ LUMA, before.noise)
        precision = self._counts / (noise + self._sampling.least_noise)
        light = self._broad(light, precision)
        light = self._corrected(light, precision)
        for change in self._sampling.detail_changes:
            light = self._with_detail(light, precision, change)
        if self._sampling.is_clean:
            light = self._polished(light, noise)
        return Estimate(light * self._guide[:, None], noise)

    def _steps(self, light: Array) -> Array:
        """Between neighbours, in the logarithm of their light."""
        steps = np.subtract(*np.log(light @ LUMA + self._floor)[self._pairs.T])
        return np.hypot(steps, hue_steps(light, self._floor, self._pairs, self._last_noise))

    def _sketch(self, before: Array) -> Array:
        """Clean sites show the edges better than the last estimate, whose cells were larger."""
        own = np.where(self._counts[:, None] > 0, self._means(self._values), before)
        steps = self._steps(own) * (self._counts[self._pairs] > 0).all(axis=1)
        stiffness = 3 / (1 + self._by_shape / _FLAT + (steps / _SKETCH_EDGE) ** 2)
        return smoothed(self._pairs, stiffness, self._counts + 1e-3, own, own, _STEPS).clip(0)

    def _polished(self, light: Array, noise: Array) -> Array:
        """Clean sites are followed closely, which leaves a faint speckle from cell to cell."""
        stiffness = _POLISH / (
            1 + (self._steps(light) / _SPECKLE) ** 4 + (self._by_shape / _FLAT) ** 2
        )
        stiffness *= (noise[self._pairs].mean(axis=1) / _SPECKLING_NOISE).clip(max=1)
        ones = np.ones(len(light))
        smooth = smoothed(self._pairs, stiffness, ones, light, light, _STEPS)
        # What that took from a peak is smooth itself, unlike the speckle, and is given back.
        return (
            smooth + smoothed(self._pairs, stiffness, ones, light - smooth, 0 * light, _STEPS)
        ).clip(0)

    def _means(self, values: Array) -> Array:
        return mean_by_cell(self._cells, values, self._counts)

    def _spread(self, change: float, precision: Array, columns: Array) -> Array:
        stiffness = 1 / (change**2 + self._by_shape)
        return smoothed(self._pairs, stiffness, precision + 1e-4, columns, 0 * columns, _STEPS)

    def _stiffness(self, change: float, level: Array) -> Array:
        by_light = _BY_LIGHT * np.log(np.divide(*level[self._pairs.T]))
        return 1 / (change**2 + self._by_shape + by_light**2)

    def _noise(self, bright: Array, last: Array) -> Array:
        # Where the last estimate was far too dark, each site's own light sets the scale.
        scale = np.maximum((bright + self._floor)[self._cells], self._brightness / 5)
        errors = ((self._brightness - bright[self._cells]) / scale)[:, None]
        misses = self._means(errors**2)
        stiffness, counts = 1 / (_NOISE_CHANGE**2 + self._by_shape), self._counts + 1e-4
        if self._sampling.is_clean:  # the estimate's own error would outweigh their noise
            counts = (self._counts - 1).clip(0) + 1e-4
            misses = (misses - self._means(errors) ** 2) * (self._counts / counts)[:, None]
        found = smoothed(
            self._pairs, stiffness, counts, misses, last[:, None], self._sampling.noise_steps
        )
        found = found[:, 0]
        if self._sampling.is_clean:
            found = np.minimum(found, _MOST_OVER_LOCAL * self._local_variance(misses[:, 0]))
        return found.clip(1e-4)

    def _local_variance(self, within: Array) -> Array:
        """Among the sites of a lit cell and its neighbours, or infinite where those are too few.

        A step inside a cell looks like noise, which must not spread to where all sites agree.
        """
        means, count = self._means(self._brightness[:, None])[:, 0], len(within)
        pairs = self._pairs[(self._counts[self._pairs] > 0).all(axis=1)]
        steps = np.square(np.subtract(*means[pairs.T]) / (means + self._floor)[pairs].min(axis=1))
        neighbours = np.bincount(pairs.ravel(), minlength=count)
        between = np.bincount(pairs.ravel(), steps.repeat(2), count) / neighbours.clip(1)
        is_known = (neighbours >= _LEAST_NEIGHBOURS) & (means > self._floor)
        return np.where(is_known, between + within.clip(0), np.inf)

    def _broad(self, light: Array, precision: Array) -> Array:
        level = light @ LUMA + self._floor
        stiffness = self._stiffness(self._sampling.broad_change, level) / level[self._pairs].prod(
            axis=1
        )
        targets = np.where(self._counts[:, None] > 0, self._means(self._values), light)
        precision = (precision + 1e-3) / level**2
        return smoothed(
            self._pairs, stiffness, precision, targets, light, self._sampling.broad_steps
        ).clip(0)

    def _misses(self, level: Array, precision: Array, change: float, misses: Array) -> Array:
        """The sites' `misses` (P, C) as shares of the light's `level`, smoothed over the cells."""
        means = self._means(misses) / level[:, None]
        weights = level / self._floor.mean()  # shares that are weighed by the light keep its energy
        stiffness = self._stiffness(change, level) * np.sqrt(weights[self._pairs].prod(axis=1))
        for _ in range(_PASSES):
            means = smoothed(
                self._pairs, stiffness, precision * weights + 1e-4, means, 0 * means, _STEPS
            )
        return means.clip(max=4)

    def _corrected(self, light: Array, precision: Array) -> Array:
        """The broad solution flattens peaks and favours the dark. This gives back what it lost."""
        level = light @ LUMA + self._floor
        shares = self._misses(
            level, precision, _CORRECTION_CHANGE, self._values - light[self._cells]
        )
        return np.maximum(light + shares * level[:, None], 0.2 * light)

    def _with_detail(self, light: Array, precision: Array, change: float) -> Array:
        bright, signs = light @ LUMA, np.random.default_rng(0).choice((-1, 1), len(self._cells))
        level, misses = bright + self._floor, self._brightness - bright[self._cells]
        halves = self._misses(level, precision, change, np.column_stack((misses, signs * misses)))
        signal, chance = self._spread(0.6 * change, precision, halves**2).T.clip(1e-12)
        detail = halves[:, 0] * (1 - _THRESHOLD * chance / signal).clip(0)
        grey = 1e-3 * self._floor  # lets a black cell brighten
        scale = np.maximum(bright + detail * level, 0.2 * bright) / (bright + grey)
        return (light + grey[:, None]) * scale[:, None]
