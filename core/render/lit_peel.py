"""The scene's own materials under a lighting bake, at the pixels of one depth peel."""

from dataclasses import dataclass, field

import numpy as np

from ...kernels.texture.lookup import Queries
from ...kernels.threads import in_parallel
from ..baked.light_groups import Tints, tints_of
from ..baked.sharp_lamps import WorldPoints
from ..baked.texture_set import TextureSet
from ..material.images import PyramidCache
from ..material.own import own_values
from ..material.shader import Shader
from ..model import gloss
from ..model.arrays import Array, interpolate, lengths, transform_normals, unit
from .gbuffer import NOT_BAKED, DepthPeel, View, footprints
from .lit_shading import Finish, Lit, Pixels, Point, mirrored, reflected, shade_lit
from .shading import Shadow
from .sheen import under_sheen

_BATCH = 1 << 15  # pixels, whose arrays then stay in the processor's cache


def _frame(points: Queries) -> Array:
    """(N, 3, 3): each pixel's normal, and its two directions on the surface. It may be mirrored."""
    normals = unit(points.normals)
    along = unit(points.dx - normals * np.einsum("ni,ni->n", points.dx, normals)[:, None])
    across = np.cross(normals, along)
    across *= np.where(np.einsum("ni,ni->n", across, points.dy) < 0, -1, 1)[:, None]
    return np.stack((normals, along, across), axis=1)


def _bulges(world: Queries, in_grid: Queries) -> Array:
    """(N, 3), the twin of the reader's `dt_on_curve`."""
    normals = unit(world.normals)
    bend = lengths(np.cross(unit(np.cross(world.dx, world.dy)), normals))
    voxel = lengths(world.dx) / lengths(in_grid.dx).clip(1e-20)
    return normals * (gloss.BULGE * voxel * (bend / gloss.BULGE_BEND - 1).clip(0, 1))[:, None]


@dataclass(frozen=True)
class LitShader:
    textures: TextureSet
    groups: Tints
    backend: str
    pyramids: PyramidCache = field(default_factory=PyramidCache)

    def pixels(self, view: View, peel: DepthPeel) -> Pixels:
        world, (finish, bends) = view.in_world(peel), self._materials(view, peel)
        to_eye = unit(view.camera.toward_eye(world.positions)).astype(np.float32)
        point = Point(world.positions, world.normals, unit(world.normals + bends), to_eye)
        self._add_sheen(view, peel, point, finish)
        return Pixels(world, view.in_grids(peel, self.textures), point, finish)

    @staticmethod
    def _add_sheen(view: View, peel: DepthPeel, point: Point, finish: Finish) -> None:
        for instance, own, points, _ in view.on_surfaces(peel) if view.has_sheen else ():
            if instance.surface.sheen:
                fuzz = np.array(instance.surface.sheen)[
                    instance.surface.material_indices[points.triangles]
                ]
                facing = (point.to_eye[own] * point.shading_normal[own]).sum(axis=1)
                finish.color[own] = under_sheen(finish.color[own], fuzz, facing)

    def colors(self, pixels: Pixels, shadow: Shadow) -> Array:
        """RGBA (N, 4). Its twin is the reader's `dt_shade_pixel`."""
        count = len(pixels.in_world.objects)
        shadows = np.broadcast_to(shadow, (count, 1))

        def shaded(own: slice) -> Array:
            return self._colors(pixels.part(own), shadows[own])

        shaded(slice(0))  # no pixels, but it compiles the kernels, which only the main thread may
        batches = [slice(start, start + _BATCH) for start in range(0, max(count, 1), _BATCH)]
        return np.concatenate(in_parallel(shaded, batches))

    def _colors(self, pixels: Pixels, shadow: Array) -> Array:
        world, queries, point, finish = pixels
        assert point and finish
        is_baked, lit = (
            queries.objects != NOT_BAKED,
            Lit(*np.zeros((4, *point.normal.shape), np.float32)),
        )
        directions = np.array((point.shading_normal, mirrored(point, finish.roughness)))
        baked = Queries(*(each[is_baked] for each in queries))
        to_grid = _frame(baked).transpose(0, 2, 1) @ _frame(world)[is_baked]
        in_grid = np.einsum("nij,knj->kni", to_grid, directions[:, is_baked])
        on_curve = point.position.copy()
        on_curve[is_baked] += _bulges(Queries(*(each[is_baked] for each in world)), baked)
        receivers = WorldPoints(on_curve, *point[1:3], footprints(world))
        for group, tint in self.textures.tinted(self.groups):
            soft = np.empty_like(directions)
            soft[:, is_baked] = group.soft_light(baked, list(in_grid), self.backend)
            soft[:, ~is_baked] = group.air_light(
                point.position[~is_baked], list(directions[:, ~is_baked]), self.backend
            )
            lit.diffuse += tint * soft[0]
            lit.reflected += tint * reflected(group.reflections, list(soft), point, finish)
            for lamp in group.lamps.each_light(receivers, self.backend) if group.lamps else ():
                lit.add_lamp(lamp._replace(light=lamp.light * tint), point, finish.roughness)
        lit.diffuse *= shadow
        return shade_lit(finish, point, lit)

    def sky(self, directions: Array) -> Array:
        """The world (N, 3) behind everything."""
        skies = (
            t * g.reflections.sky_toward(directions)
            for g, t in self.textures.tinted(self.groups)
            if g.reflections
        )
        return sum(skies, np.zeros(directions.shape, np.float32))

    def _materials(self, view: View, peel: DepthPeel) -> tuple[Finish, Array]:
        """Each pixel's material, and how its normal map changes the normal that faces the eye."""
        count, tints = len(peel.pixels), tints_of(self.textures.light_groups, self.groups)
        finish = Finish(*(np.empty((count, n), np.float32) for n in (3, 1, 3, 1, 1, 1, 1)))
        bends = np.zeros((count, 3), np.float32)
        for instance, own, points, areas in view.on_surfaces(peel):
            surface = instance.surface
            values = own_values(Shader(areas, self.pyramids), surface, points)
            glosses = np.array(surface.gloss)[surface.material_indices[points.triangles]]
            numbers = np.hsplit(np.hstack((values["orm"][:, 1:], glosses)).clip(0, 1), 4)
            glow = values["emission"] * tints[self.textures.group_of(instance.name)]
            for column, found in zip(
                finish, (values["base_color"], values["alpha"], glow, *numbers), strict=True
            ):
                column[own] = found
            if surface.bumpy:  # as a change of the normal, it follows a posed mesh closely enough
                both = np.array((values["normal"], interpolate(surface.normals, *points)))
                bends[own] = np.subtract(*transform_normals(instance.matrix, both))
        return finish, np.where(view.backs(peel)[:, None], -bends, bends)
