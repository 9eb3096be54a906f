"""Colouring one depth peel: looking up the layers and shadows of its pixels, and shading them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...kernels.texture.lookup import Queries
from ..baked.files import Bakes
from ..baked.light_groups import Tints
from ..baked.texture_set import TextureSet
from ..lookup import choose_backend
from ..lookup.cuda import CudaBackend
from ..material.images import PyramidCache
from ..material.own import source_of
from ..material.shader import Shader
from ..model.arrays import Array, unit
from ..model.layers import COMBINED, SHADOWS, TRANSMITTANCE
from .device_shading import shade_on_device
from .gbuffer import NOT_BAKED, DepthPeel, View, footprints
from .lit_peel import LitShader
from .lit_shading import Pixels, glass_tint
from .shading import SHADED_LAYERS, Shadow, SurfaceValues, shade, show
from .traced import TracedView


class ShadedPeel(NamedTuple):
    pixels: Array  # (N,) indices into the picture
    depths: Array  # (N,), from -1 to 1
    colors: Array  # (N, 4) float32: linear RGBA, not premultiplied
    passing: Array | None = None  # (N, 3): what is left of all behind, if not one less its alpha
    is_holdout: Array | None = None  # (N,)


@dataclass(frozen=True)
class PeelShader:
    bakes: Bakes
    shown: str  # a layer's name, COMBINED or SHADOWS
    filter: str
    backend: str
    groups: Tints = None

    @cached_property
    def lit(self) -> LitShader | None:
        """What shades the scene's own materials, if those are shown."""
        textures, is_shaded = self.bakes.textures, self.bakes.is_lighting and self.shown == COMBINED
        return LitShader(textures, self.groups, self.backend) if textures and is_shaded else None

    def voxel_peel(self, view: TracedView, wanted: Array) -> ShadedPeel:
        """The next voxels at the `wanted` pixels. They get no shadows."""
        peel = view.next_peel(wanted)
        return ShadedPeel(peel.pixels, peel.depths, self._baked(view.textures, peel.queries, 1.0))

    def mesh_peel(self, view: View, cut_away: bool, wanted: Array) -> ShadedPeel:
        """The next triangles at the `wanted` pixels. With `cut_away`, their backs are clear."""
        peel = view.next_peel(wanted)
        lit_pixels = self.lit.pixels(view, peel) if self.lit else None
        colors = self._on_device(view, peel, lit_pixels)
        colors = self._on_cpu(view, peel, lit_pixels) if colors is None else colors
        if cut_away:
            colors[view.backs(peel), 3] = 0
        return ShadedPeel(
            peel.pixels, peel.depths, colors, *self._behind(view, peel, colors, lit_pixels)
        )

    def _behind(
        self, view: View, peel: DepthPeel, colors: Array, pixels: Pixels | None
    ) -> tuple[Array, Array]:
        """A `ShadedPeel`'s last two fields."""
        passing, is_holdout = np.repeat(1 - colors[:, 3:], 3, axis=1), np.zeros(len(colors), bool)
        if pixels and pixels.finish:
            passing *= glass_tint(pixels.finish)
        for instance, own, points, areas in view.on_surfaces(peel) if view.has_filters else ():
            surface, is_holdout[own] = instance.surface, instance.is_holdout
            for slot in surface.tinting if self.shown == COMBINED else ():
                tinted = surface.material_indices[points.triangles] == slot
                source = source_of(surface, slot, TRANSMITTANCE.name, areas)
                at_points = (each[tinted] for each in points)
                passing[own[tinted]] = Shader(areas, PyramidCache()).shade(source, *at_points)
        return passing, is_holdout

    def _on_device(self, view: View, peel: DepthPeel, pixels: Pixels | None) -> Array | None:
        """One layer alone needs no shading: its lookup gives the colours."""
        backend, textures = choose_backend(self.backend), self.bakes.textures
        is_shaded = self.shown == COMBINED and (textures or self.bakes.shadows)
        if not (is_shaded and isinstance(backend, CudaBackend)):
            return None
        if pixels is None:
            world = view.in_world(peel)
            pixels = Pixels(world, view.in_grids(peel, textures) if textures else world)
        colors = shade_on_device(backend, self.bakes, pixels, self.filter, self.groups)
        if colors is not None and not (self.lit or self.bakes.shadows):
            bare = pixels.in_grids.objects == NOT_BAKED
            colors[bare, :3] = self._bare(view, peel, bare)
        return colors

    def _on_cpu(self, view: View, peel: DepthPeel, pixels: Pixels | None) -> Array:
        textures, baked = self.bakes.textures, np.zeros(len(peel.pixels), bool)
        if self.lit and pixels:
            shadow = self._shadow(view, peel, ~baked, falloff=False)
            return self.lit.colors(pixels, shadow)
        colors = np.ones((len(baked), 4), np.float32)
        if textures and self.shown != SHADOWS:
            queries = view.in_grids(peel, textures)
            baked = queries.objects != NOT_BAKED
            queries = queries if baked.all() else Queries(*(array[baked] for array in queries))
            shadow = self._shadow(view, peel, baked, "light" not in textures.maps)
            colors[baked] = self._baked(textures, queries, shadow)
        if not baked.all():
            colors[~baked, :3] = self._bare(view, peel, ~baked)
        return colors

    def _baked(self, textures: TextureSet, queries: Queries, shadow: Shadow) -> Array:
        is_shaded = self.shown == COMBINED
        names = [n for n in SHADED_LAYERS if n in textures.maps] if is_shaded else [self.shown]
        surface = SurfaceValues(
            textures.look_up(names, queries, self.filter, self.backend, self.groups)
        )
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
        return self.bakes.shadows.preview_shade(
            *points, falloff, self.backend, footprints(world)[picked]
        )[:, None]
