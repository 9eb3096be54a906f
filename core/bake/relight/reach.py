"""How far the light of a change gets, as particles find it. It errs toward too far."""

import numpy as np

from ...baked.record import RecordedLamps
from ...lighting.open_space import OpenSpace
from ...model.arrays import Array, area_vectors, unit
from ...model.reach import widened
from ...rays.bvh import first_triangles
from .tuning import TUNING

_ALONG_A_BOX = 7


def skin_of(box: Array, space: OpenSpace) -> Array:
    """Points (N, 3) just outside all sides of a box, clear of what it lies on where they can be."""
    low, high = widened(box[None], space.extent.finest)[0]
    shares = np.indices((_ALONG_A_BOX,) * 3).reshape(3, -1).T / (_ALONG_A_BOX - 1)
    return low + (high - low) * shares[(shares % 1 == 0).any(axis=1)]


def toward(eyes: Array, points: Array, space: OpenSpace) -> Array:
    """Steps (…, 3) from points to lamps (…, 4), which broadcast. A sun lies beyond the scene."""
    return np.where(
        eyes[..., 3:], eyes[..., :3] - points, 1e3 * space.extent.diagonal * eyes[..., :3]
    )


def lit_skin(box: Array, eyes: Array, space: OpenSpace) -> tuple[Array, Array]:
    """The points around a box that lamps see: each pair's lamp, and its point."""
    skin = skin_of(box, space)
    is_lit = space.sees(skin, skin + 0.999 * toward(eyes[:, None], skin, space))
    is_lit[:, 0] |= ((eyes[:, :3] >= skin[0]) & (eyes[:, :3] <= skin[-1])).all(axis=1)
    lamps, points = np.nonzero(is_lit)
    return lamps, skin[points]


def _in_cones(rng: np.random.Generator, cones: Array) -> Array:
    """Directions that fill them, though not evenly."""
    anywhere, axes = unit(rng.normal(size=(len(cones), 3))), cones[:, :3]
    across = unit(anywhere - axes * (anywhere * axes).sum(axis=1, keepdims=True))
    cosines = rng.uniform(cones[:, 3], 1)[:, None]
    return np.where(
        axes.any(axis=1)[:, None], axes * cosines + across * (1 - cosines**2) ** 0.5, anywhere
    )


def landings(
    space: OpenSpace, lamps: RecordedLamps, boxes: Array, beams: tuple[Array, Array], places: Array
) -> Array:
    """Points (N, 3) where light lands that leaves changed `lamps` (no suns), passes `boxes` or
    starts at other `places`. `beams` are the starts and directions of the boxes' shadows.
    """
    rng, sources = np.random.default_rng(0), len(lamps.eyes) + len(boxes) + bool(len(places))
    count = min(TUNING.particles, TUNING.most_particles // max(sources, 1) + 1)
    own = np.arange(len(lamps.eyes)).repeat(count)
    jitter = lamps.radii[own, None] * rng.uniform(-0.6, 0.6, (len(own), 3))
    around = [rng.choice(skin_of(box, space), count) for box in boxes]
    others = np.vstack((*around, rng.choice(places, count) if len(places) else places))
    points = np.vstack((lamps.eyes[own, :3] + jitter, others, beams[0]))
    directions = np.vstack(
        (_in_cones(rng, lamps.cones[own]), unit(rng.normal(size=others.shape)), beams[1])
    )
    found = [points]
    for _ in range(TUNING.bounces):
        distances, hits = first_triangles(space.bvh, points, directions)
        points, directions = points[hits >= 0], directions[hits >= 0]
        normals = unit(area_vectors(space.bvh.corners[hits[hits >= 0]]))
        normals *= -np.sign((normals * directions).sum(axis=1, keepdims=True))
        points = points + distances[hits >= 0, None] * directions + space.extent.finest * normals
        found.append(points)
        goes_on = rng.random(len(points)) < TUNING.albedo
        points, normals = points[goes_on], normals[goes_on]
        directions = unit(normals + 0.999 * unit(rng.normal(size=points.shape)))
    return np.vstack(found)
