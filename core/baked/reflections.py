"""A lighting bake's reflection probes and its sky. `kernels/reader/reflections.h` is their twin.

The file has each probe's picture as a mirror sees it. Those for rough surfaces are made on loading.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..model import gloss
from ..model.arrays import Array, lengths, transform_points, unit
from ..model.errors import expect
from ..model.octahedral import halved, map_directions, sample_maps, solid_angles
from ..model.rgb9e5 import from_rgb9e5

MOST_PROBES = 255
_FILTERED_SIDE = 64  # from which the rough levels are made
_LEVELS = ((32, 0.2), (16, 0.4), (8, 0.7), (8, None))  # a side and a roughness, or diffuse light


@cache
def _filter(side: int, roughness: float | None) -> Array:
    """Weights (samples, source samples): the GGX lobe of a surface that is seen straight on."""
    sources = map_directions(_FILTERED_SIDE).reshape(-1, 3).astype(np.float32)
    cosines = map_directions(side).reshape(-1, 3).astype(np.float32) @ sources.T
    weights = cosines.clip(0) * solid_angles(_FILTERED_SIDE).ravel().astype(np.float32)
    if roughness:
        weights /= np.square((1 + cosines) / 2 * (roughness**4 - 1) + 1)
    return weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Reflections:
    to_grid: Array  # (3, 4) float32, from the world; it only turns and scales evenly
    cells: Array  # (z, y, x, 2) uint8: the two probes that each cell of the grid sees best
    boxes: Array  # (P, 3, 3) float32, in the grid: a probe's centre, and its room's two corners
    lit: Array  # (L,), ascending: the probes that are not black
    maps: Array  # (L, side + 1, side + 1) RGB9E5, in the grid's axes
    sky: Array  # (side + 1, side + 1) RGB9E5, in the world's

    @cached_property
    def levels(self) -> list[Array]:
        """For each level the maps of `lit`, and then a black one."""
        source = sharp = from_rgb9e5(np.pad(self.maps, ((0, 1), (0, 0), (0, 0))))
        while source.shape[1] > _FILTERED_SIDE + 1:
            source = halved(source)
        flat = source.reshape(len(source), -1, 3)
        return [sharp] + [(_filter(n, r) @ flat).reshape(-1, n + 1, n + 1, 3) for n, r in _LEVELS]

    def sky_toward(self, directions: Array) -> Array:
        return sample_maps(from_rgb9e5(self.sky[None]), 0, directions)

    def radiance(
        self, positions: Array, normals: Array, directions: Array, roughness: Array, light: Array
    ) -> Array:
        """(N, 3) around `directions`, at points whose own diffuse `light` (N,) scales it."""
        points = transform_points(self.to_grid, positions).astype(np.float32)
        normals, directions = (unit(each @ self.to_grid[:, :3].T) for each in (normals, directions))
        last = np.array(self.cells.shape[2::-1]) - 0.5
        x, y, z = (points + gloss.PROBE_LIFT * normals).clip(0, last).astype(np.int64).T
        pairs = self.cells[z, y, x].T
        first, second = lengths(points - self.boxes[pairs, 0])
        share = np.where(
            pairs[0] == pairs[1], 1, (0.5 + (second - first) / gloss.PROBE_BLEND).clip(0, 1)
        )
        levels = np.interp(roughness, (0, 0.4, 0.7), (0, 2, 2.999))
        map_of = np.full(len(self.boxes), len(self.lit))
        map_of[self.lit] = np.arange(len(self.lit))
        total = np.zeros((len(points), 3), np.float32)
        for probes, weights in zip(pairs, (share, 1 - share), strict=True):
            for level in range(len(_LEVELS) - 1):
                own = np.flatnonzero((weights > 0) & (levels.astype(int) == level))
                centres, lows, highs = self.boxes[probes[own]].transpose(1, 0, 2)
                start, ahead, which = points[own], directions[own], map_of[probes[own]]
                gaps = np.where(ahead < 0, start - lows, highs - start).clip(0) / np.abs(
                    ahead
                ).clip(1e-6)
                seen = (
                    start
                    - centres
                    + ahead * gaps.min(axis=1).clip(gloss.NEAREST_REFLECTION)[:, None]
                )
                finer, coarser = (
                    sample_maps(self.levels[level + up], which, seen) for up in (0, 1)
                )
                probed = sample_maps(self.levels[-1], which, normals[own]).mean(axis=1)
                ratios = (light[own] / (probed + 1e-9)).clip(max=gloss.BRIGHTEST_REFLECTION)
                radiance = finer + (coarser - finer) * (levels[own, None] - level)
                total[own] += radiance * (ratios * weights[own])[:, None]
        return total

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Its part of a file's manifest, and its buffers."""
        manifest = {
            "cells": self.cells.shape[:3],
            "lit": self.lit.tolist(),
            "side": self.maps.shape[1] - 1,
            "sky_side": len(self.sky) - 1,
        }
        cells = np.pad(self.cells.ravel(), (0, -self.cells.size % 4))
        buffers = {"to_grid": self.to_grid, "boxes": self.boxes, "cells": cells}
        return manifest, buffers | {"maps": self.maps, "sky": self.sky}

    @classmethod
    def from_file(cls, manifest: Mapping[str, Any], buffers: Mapping[str, Array]) -> "Reflections":
        shape, side, sky_side = manifest["cells"], manifest["side"], manifest["sky_side"]
        expect(len(shape) == 3 and min(*shape, sky_side) > 0, "bad reflection sizes")
        expect(side in (_FILTERED_SIDE, 2 * _FILTERED_SIDE), "bad reflection sizes")
        expect(sky_side <= 4 * _FILTERED_SIDE, "its sky is too large")
        to_grid, boxes = (buffers[name].view(np.float32) for name in ("to_grid", "boxes"))
        expect((np.abs(np.concatenate((to_grid, boxes))) < 1e15).all(), "a probe is not finite")
        boxes, lit = boxes.reshape(-1, 3, 3), np.array(manifest["lit"], np.int64)
        cells = buffers["cells"].view(np.uint8)[: 2 * np.prod(shape)].reshape(*shape, 2)
        expect(
            (np.diff([-1, *lit, len(boxes)]) > 0).all() and cells.max() < len(boxes), "bad probe"
        )
        maps = buffers["maps"].reshape(len(lit), side + 1, side + 1)
        sky = buffers["sky"].reshape(sky_side + 1, sky_side + 1)
        return cls(to_grid.reshape(3, 4), cells, boxes, lit, maps, sky)
