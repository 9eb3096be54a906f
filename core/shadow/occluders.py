"""The triangles that cast shadows: which belong to solids, and where their alpha cuts them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...kernels.shadow.casters import OPAQUE, Casters
from ..material.images import PyramidCache
from ..material.shader import Shader
from ..model.arrays import Array, area_vectors, batches, lengths, offsets, transform_points, unit
from ..model.lamp import Lamp
from ..model.layers import TRANSMITTANCE
from ..model.material import Constant
from ..model.scene import Scene, Surface
from ..model.settings import ShadowSettings
from ..model.topology import closed_solids
from .views import View

_MOST_ALPHA_SIDE = 256
_MOST_ALPHA_BITS = 1 << 25  # for each surface


@dataclass(frozen=True)
class Occluders:
    corners: Array  # (T, 3, 3) in the world
    outward: Array  # (T, 3): the normals of closed solids, and zero on everything else
    cutouts: Array  # (T, 2): where each one's square of bits starts in `alpha`, and its side
    alpha: Array  # bool, true where a triangle is opaque

    @cached_property
    def _boxes(self) -> tuple[Array, Array]:
        return self.corners.min(axis=1), self.corners.max(axis=1)

    def within(self, centre: Array, reach: float) -> "Occluders":
        """Those that may touch a ball."""
        near = np.flatnonzero(lengths(centre.clip(*self._boxes) - centre) < reach)
        return Occluders(self.corners[near], self.outward[near], self.cutouts[near], self.alpha)


def gather_occluders(scene: Scene, lamp: Lamp, texel: float) -> Occluders:
    """`texel` is about the finest detail that the shadow maps can show, in the world."""
    known: dict[Surface, tuple[Array, Array]] = {}
    corners, outward = [np.empty((0, 3, 3))], [np.empty((0, 3))]
    cutouts, alpha = [np.empty((0, 2), np.int64)], [np.zeros(1, bool)]
    pyramids, bit_count = PyramidCache(), 1
    casters = (each for each in (*scene.instances, *scene.strands) if each.casts_shadow)
    for instance in (each for each in casters if each.name not in lamp.unblocked_by):
        surface, usable = instance.surface, instance.posed.usable
        if surface not in known:
            scale = np.linalg.norm(instance.matrix[:3, :3], axis=0).max()
            own, bits = _cutouts(surface, texel / scale, pyramids)
            own[own[:, 0] != OPAQUE, 0] += bit_count
            known[surface] = own, closed_solids(surface, own[:, 0] == OPAQUE)
            alpha.append(bits)
            bit_count += len(bits)
        own, solid = known[surface]
        corners.append(instance.world_corners())
        sign = np.sign(np.linalg.det(instance.matrix)) * solid[usable, None]
        outward.append(area_vectors(corners[-1]) * sign)
        cutouts.append(own[usable])
    return Occluders(*(np.concatenate(each) for each in (corners, outward, cutouts, alpha)))


def with_triangles(occluders: Occluders, corners: Array) -> Occluders:
    """With some more opaque sheets (T, 3, 3)."""
    return Occluders(
        np.concatenate((occluders.corners, corners)),
        np.concatenate((occluders.outward, np.zeros((len(corners), 3)))),
        np.concatenate((occluders.cutouts, np.full((len(corners), 2), OPAQUE))),
        occluders.alpha,
    )


def _cutouts(surface: Surface, texel: float, pyramids: PyramidCache) -> tuple[Array, Array]:
    """Sample transmittance on each triangle as a square of bits over its barycentrics, set where
    opaque.

    Returns each triangle's first bit, or OPAQUE if it has no hole, and its square's side, as (T,
    2). Then come the bits.
    """
    corners = surface.vertices[surface.triangles]
    longest = np.nan_to_num(lengths(corners - np.roll(corners, 1, axis=1)).max(axis=1), posinf=0)
    sides = np.clip(np.ceil(longest / texel), 2, _MOST_ALPHA_SIDE)
    detail = np.full(3, max(texel, longest.max() / 512))
    sources = {
        index: surface.materials[index].source(TRANSMITTANCE.name, detail)
        for index in np.unique(surface.material_indices).tolist()
    }
    for index, source in sources.items():
        if isinstance(source, Constant):
            sides[surface.material_indices == index] = np.mean(source.value) > 0.5
    shrink = min(np.sqrt(_MOST_ALPHA_BITS / max(sides @ sides, 1)), 1)
    sides = np.ceil(sides * shrink).astype(np.int64)
    starts = offsets(sides**2)
    bits = np.empty(starts[-1], bool)
    shader = Shader(np.maximum(sides**2 / 2, 0.5), pyramids)
    for first, end in batches(starts, 1 << 20):
        triangles = np.arange(first, end, dtype=np.int32).repeat(sides[first:end] ** 2)
        cells = np.arange(starts[first], starts[end]) - starts[triangles]
        places = (np.column_stack(np.divmod(cells, sides[triangles])[::-1]) + 0.5) / sides[
            triangles, None
        ]
        places = (places / np.maximum(places.sum(axis=1, keepdims=True), 1)).astype(np.float32)
        for index, source in sources.items():
            own = np.flatnonzero(surface.material_indices[triangles] == index)
            if len(own):
                bits[starts[first] + own] = (
                    shader.shade(source, triangles[own], places[own]).mean(axis=1) <= 0.5
                )
    pyramids.keep_only(set())
    holes = np.diff(offsets(~bits)[starts])
    return np.column_stack((np.where(holes > 0, starts[:-1], OPAQUE), sides)), bits


def planes_about(origin: Array, corners: Array) -> Array:
    """Each triangle's plane as the float32 vector p for which p · (point − origin) is 1."""
    normals, reach = unit(area_vectors(corners)), corners[:, 0] - origin
    distances = np.einsum("ti,ti->t", normals, reach)
    least = 1e-9 * np.abs(reach).max(initial=1e-9)  # a plane through the origin has no such vector
    distances[np.abs(distances) < least] = least
    return (normals / distances[:, None]).astype(np.float32) + np.float32(0)


def casters_in(
    view: View, occluders: Occluders, stored: Array, numbers: Array, settings: ShadowSettings
) -> Casters:
    """The occluders that a view can see, in homogeneous coordinates, so that none needs clipping.

    `stored` (T, 3) is each occluder's plane as the file has it, and `numbers` (T,) its index there.
    """
    resolution, corners = settings.resolution, occluders.corners
    xyw = transform_points(view.matrix[[0, 1, 3]], corners)
    w = xyw[..., 2:]
    outside = ((xyw[..., :2] < 0).all(axis=1) | (xyw[..., :2] > resolution * w).all(axis=1)).any(
        axis=1
    )
    seen = np.flatnonzero(~outside & (w > 0).any(axis=(1, 2)))
    adjugates = np.cross(xyw[seen][:, (1, 2, 0)], xyw[seen][:, (2, 0, 1)])
    with np.errstate(all="ignore"):
        edges = adjugates / np.einsum("ti,ti->t", adjugates[:, 0], xyw[seen, 0])[:, None, None]
        planes = stored[seen] @ view.plane_matrix[:, :3].T + view.plane_matrix[:, 3]
        planes = planes[:, :3] / planes[:, 3:]
        projected = xyw[seen, :, :2] / w[seen]
    boxes = np.hstack((projected.min(axis=1), projected.max(axis=1)))
    boxes[(w[seen] <= 0).any(axis=(1, 2))] = (-1e30, -1e30, 1e30, 1e30)
    # A triangle seen edge on hides nothing, and float32 cannot hold its plane.
    steepness = np.abs(planes[:, :2]).sum(axis=1)
    kept = np.flatnonzero((steepness < 1e4 / resolution) & np.isfinite(edges).all(axis=(1, 2)))
    seen, planes = seen[kept], planes[kept]
    toward = view.eye[:3] - view.eye[3] * corners[seen, 0]
    entering = np.einsum("ti,ti->t", occluders.outward[seen], toward) > 0
    _, firsts, groups = np.unique(numbers[seen], return_index=True, return_inverse=True)
    return Casters(
        np.ascontiguousarray(edges[kept]),
        planes,
        boxes[kept],
        entering | (settings.receivers == "static"),
        firsts[groups],
        numbers[seen],
        occluders.cutouts[seen],
        occluders.alpha,
        view.texel * np.array([np.linalg.norm(view.matrix[2, :3]), view.eye[3]]),
    )
