"""Colouring one depth peel: looking up the layers and shadows of its pixels, and shading them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...kernels.texture.lookup import Queries
from ..format.files import Bakes
from ..format.sharp_lamps import WorldPoints
from ..format.texture_set import TextureSet
from ..material.images import PyramidCache
from ..material.own import OWN_LAYERS, own_values
from ..material.shader import Shader
from ..model.arrays import Array, as_square, transform_normals, unit
from ..model.layers import COMBINED, LAYERS, SHADOWS
from .gbuffer import NOT_BAKED, DepthPeel, View
from .shading import SHADED_LAYERS, Shadow, SurfaceValues, shade, show
from .traced import TracedView


class ShadedPeel(NamedTuple):
    pixels: Array  # (N,) indices into the picture
    depths: Array  # (N,), from -1 to 1
    colors: Array  # (N, 4) float32: linear RGBA, not premultiplied


@dataclass(frozen=True)
class PeelShader:
    bakes: Bakes
    shown: str  # a layer's name, COMBINED or SHADOWS
    filter: str
    backend: str
    pyramids: PyramidCache = field(default_factory=PyramidCache)

    def voxel_peel(self, view: TracedView, wanted: Array) -> ShadedPeel:
        """The next voxels at the `wanted` pixels. They get no shadows."""
        peel = view.next_peel(wanted)
        return ShadedPeel(peel.pixels, peel.depths, self._baked(view.textures, peel.queries, 1.0))

    def mesh_peel(self, view: View, cut_away: bool, wanted: Array) -> ShadedPeel:
        """The next triangles at the `wanted` pixels. With `cut_away`, their backs are clear."""
        textures, peel = self.bakes.textures, view.next_peel(wanted)
        colors = np.ones((len(peel.pixels), 4), np.float32)
        baked = np.zeros(len(colors), bool)
        if textures and textures.settings.lighting and self.shown == COMBINED:
            return ShadedPeel(
                peel.pixels, peel.depths, self._own_materials(view, peel, textures, cut_away)
            )
        if textures and self.shown != SHADOWS:
            queries = view.in_grids(peel, textures)
            baked = queries.objects != NOT_BAKED
            queries = queries if baked.all() else Queries(*(array[baked] for array in queries))
            shadow = self._shadow(view, peel, baked, "light" not in textures.maps)
            colors[baked] = self._baked(textures, queries, shadow)
        if not baked.all():
            colors[~baked, :3] = self._bare(view, peel, ~baked)
        if cut_away:
            colors[view.backs(peel), 3] = 0
        return ShadedPeel(peel.pixels, peel.depths, colors)

    def _own_materials(
        self, view: View, peel: DepthPeel, textures: TextureSet, cut_away: bool
    ) -> Array:
        """The scene's materials under a lighting bake. What it lacks gets the sharp lamps alone."""
        queries, world = view.in_grids(peel, textures), view.in_world(peel)
        count, turn = len(peel.pixels), np.where(view.backs(peel), np.float32(-1), np.float32(1))
        surface = SurfaceValues(
            {n: np.empty((count, LAYERS[n].channels), np.float32) for n in OWN_LAYERS}
        )
        in_grid, in_world = queries.normals.copy(), world.normals.copy()
        for instance, own, points, areas in view.on_surfaces(peel):
            values = own_values(Shader(areas, self.pyramids), instance.surface, points)
            for name in OWN_LAYERS:
                surface[name][own] = values[name]
            if instance.surface.bumpy and instance.name in textures.object_indices:
                normals, to_grid = (
                    values["normal"] * turn[own, None],
                    textures.to_grid[textures.object_indices[instance.name]],
                )
                in_grid[own] = transform_normals(to_grid, normals)
                # As a change of the normal, it follows a posed mesh closely enough.
                bend = transform_normals(instance.matrix, normals) - transform_normals(
                    instance.matrix @ np.linalg.inv(as_square(to_grid)), queries.normals[own]
                )
                in_world[own] = unit(in_world[own] + bend)
        baked, points_in_world = (
            queries.objects != NOT_BAKED,
            WorldPoints(world.positions, world.normals, in_world),
        )
        surface["light"] = np.zeros((count, 3), np.float32)
        surface["light"][baked] = textures.soft_light(
            Queries(*(a[baked] for a in queries)), in_grid[baked], self.backend
        )
        if textures.lamps:
            surface["light"] += textures.lamps.light(points_in_world, self.backend)
        shadow = self._shadow(view, peel, np.ones(count, bool), falloff=False)
        return np.hstack(
            (shade(surface, shadow), surface["alpha"] * (turn[:, None] > 0 if cut_away else 1)),
            dtype=np.float32,
        )

    def _baked(self, textures: TextureSet, queries: Queries, shadow: Shadow) -> Array:
        is_shaded = self.shown == COMBINED
        names = [n for n in SHADED_LAYERS if n in textures.maps] if is_shaded else [self.shown]
        surface = SurfaceValues(textures.look_up(names, queries, self.filter, self.backend))
        colors = np.ones((len(queries.objects), 4), np.float32)
        if is_shaded:
            colors[:, :3], colors[:, 3:] = shade(surface, shadow), surface["alpha"]
        else:
            colors[:, :3] = show(surface[self.shown], textures.layer(self.shown))
        return colors

    def _bare(self, view: View, peel: DepthPeel, picked: Array) -> Array:
        """The colours of pixels that show no layer: shadows on grey, or else a dim silhouette."""
        shadows = self.bakes.shadows
        if shadows and self.shown == COMBINED:
            return shade(SurfaceValues(), self._shadow(view, peel, picked, falloff=True))
        world = view.in_world(peel)
        points = world.positions[picked], world.normals[picked]
        if shadows and self.shown == SHADOWS:
            seen = [shadows.visibility(n, *points, backend=self.backend) for n in shadows.lights]
            return np.mean(seen, axis=0)[:, None]
        return 0.05 + 0.15 * np.abs(points[1] @ unit(view.camera.to_world[:3, 2]))[:, None]

    def _shadow(self, view: View, peel: DepthPeel, picked: Array, falloff: bool) -> Shadow:
        """A lightmap already darkens toward grazing light, so it takes no `falloff`."""
        if not self.bakes.shadows or self.shown != COMBINED:
            return 1.0
        world = view.in_world(peel)
        points = world.positions[picked], world.normals[picked]
        return self.bakes.shadows.preview_shade(*points, falloff, self.backend)[:, None]
