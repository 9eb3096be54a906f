"""The light in the air as an engine's probes have it: nine spherical harmonics, in glTF's axes."""

from collections.abc import Collection
from itertools import product

import numpy as np

from ...kernels.texture import records as at
from ..baked.sharp_lamps import WorldPoints
from ..baked.texture_set import TextureSet
from ..lighting.open_space import AROUND
from ..model.arrays import Array, as_square, bounds, transform_points
from ..model.scene import Scene
from .glb import FROM_GLTF

_TO_BLENDER = FROM_GLTF[:3, :3].T  # for rows
_COSINE_LOBE = np.pi * np.array((1, *[2 / 3] * 3, *[1 / 4] * 5))  # Ramamoorthi and Hanrahan, 2001
_NORMS = np.sqrt(np.array((1, 3, 3, 3, 15, 15, 5 / 4, 15, 15 / 4)) / (4 * np.pi))
_NEAREST_LAMP = 0.01  # of the air's diagonal; a probe's light spreads much further than that
_GROUND_REACH, _GROUND_SHARE = 3.0, 0.1  # units, and of the diagonal; more thins the probes


def _basis(directions: Array) -> Array:
    x, y, z = directions.T
    return _NORMS * np.column_stack(
        (x**0, y, z, x, x * y, y * z, 3 * z * z - 1, x * z, x * x - y * y)
    )


class AirHarmonics:
    """Convolved with a cosine, they give the diffuse light. They lack the lamps that are `real`."""

    def __init__(self, textures: TextureSet, real: Collection[str], scene: Scene) -> None:
        air = textures.air
        assert air is not None
        self._groups = [(e, e.lamps and e.lamps.without(real)) for e in textures.by_group]
        ends = air.records.roots[0, at.ROOT_PART] >> np.array([0, 10, 20]) & 1023
        last = ends * 2.0 ** air.records.objects[0, at.OBJECT_HEIGHT] / 512
        from_grid = FROM_GLTF.T @ np.linalg.inv(as_square(air.to_grid[0]))
        low, high = bounds(transform_points(from_grid, np.array((0 * last, last))))
        # The level's shadows and lamps reach over open ground, beyond the air's cells.
        reach = _GROUND_REACH + _GROUND_SHARE * np.linalg.norm(high - low)
        ground = np.vstack(
            [bounds(each.world_corners()) for each in scene.instances if len(each.posed.usable)]
        )
        ground = (ground @ _TO_BLENDER.T).clip(low - reach, high + reach)
        self.low, self.high = bounds(np.vstack((low, high, ground)))
        self.cells = air.voxels
        self._nearest = min(_NEAREST_LAMP * float(np.linalg.norm(self.high - self.low)), 0.5)

    def at(self, points: Array) -> Array:
        """Float32 (light groups, N, 9, 3)."""
        in_blender, axes = points @ _TO_BLENDER, np.vstack((np.eye(3), -np.eye(3)))
        # The air's light is a quadratic of the normal, which these harmonics hold exactly.
        cosines = AROUND @ axes.T
        from_sides = np.linalg.pinv(_basis(AROUND) * _COSINE_LOBE) @ (cosines * (cosines + 1) / 2)
        normals = [np.broadcast_to(each, points.shape) for each in axes @ _TO_BLENDER]
        found = np.empty((len(self._groups), len(points), 9, 3), np.float32)
        for own, (group, lamps) in zip(found, self._groups, strict=True):
            own[:] = from_sides @ np.stack(group.air_light(in_blender, normals, "cpu"), axis=1)
            anywhere = WorldPoints(in_blender, 0 * points, 0 * points)
            for lamp in lamps.each_light(anywhere, "cpu") if lamps else ():
                light = lamp.light * np.minimum(lamp.distances / self._nearest, 1)[:, None] ** 2
                own[lamp.points] += _basis(lamp.toward @ _TO_BLENDER.T)[..., None] * light[:, None]
        return found

    def outside(self) -> Array:
        """(light groups, 9, 3): the light beyond the bounds, from that at their upper corners."""
        ends = zip(self.low, self.high, strict=True)
        return np.median(self.at(np.array([(x, self.high[1], z) for x, _, z in product(*ends)])), 1)

    def grid(self, most: int) -> Array:
        """Float32 (light groups, z, y, x, 9, 3), at the centres of about `most` equal cells."""
        size = self.high - self.low
        shape = np.ceil(size / (size.prod() / most) ** (1 / 3)).clip(2, 256).astype(int)
        centres = (np.indices(shape[::-1]).reshape(3, -1).T[:, ::-1] + 0.5) / shape
        return self.at(self.low + size * centres).reshape(-1, *shape[::-1], 9, 3)
