"""How far the light of a change gets, and how much of it, as particles find it.

They carry all the light of a changed lamp, and all that falls on a changed object. So what they
bring to a place is about the most by which its light can have changed.
"""

from typing import NamedTuple

import numpy as np

from ...baked.record import RecordedLamps
from ...model.arrays import Array, rows_of, stacked, unit
from ...rays.nearest import Nearest
from ...transport.ray_scene import RayScene
from .edit import Edit, skin_of
from .tuning import TUNING

_NEAREST = 8  # landings, from which the light at a point is estimated
_CLEAR = 1 / 4  # rooms: both are taken this far off their surfaces, to part a wall's two sides


class Particles(NamedTuple):
    points: Array  # (N, 3)
    directions: Array  # in which they fly; or once they have landed, the surface's normal
    fluxes: Array  # (N,): light × area; for one from a box, its area alone
    boxes: Array  # (N,): the number of that box, or -1

    def light_at(self, points: Array, normals: Array, on_boxes: Array, room: float) -> Array:
        """From landings. `on_boxes` is the light that falls on each box."""
        if not len(self.points):
            return np.zeros(len(points))
        fluxes, lift = self.fluxes * np.append(on_boxes, 1)[self.boxes], _CLEAR * room
        tree = Nearest(self.points + lift * self.directions)
        distances, found = tree.to(points + lift * normals, _NEAREST)
        return fluxes[found].sum(axis=1) / (np.pi * distances[:, -1].clip(lift) ** 2)


def _flying(points: Array, directions: Array, fluxes: Array | float, box: int = -1) -> Particles:
    return Particles(points, directions, np.zeros(len(points)) + fluxes, np.full(len(points), box))


def _in_cones(rng: np.random.Generator, cones: Array) -> Array:
    """Even directions in each."""
    anywhere, axes = unit(rng.normal(size=(len(cones), 3))), cones[:, :3]
    across = unit(anywhere - axes * (anywhere * axes).sum(axis=1, keepdims=True))
    cosines = rng.uniform(cones[:, 3], 1)[:, None]
    in_cone = axes * cosines + across * (1 - cosines**2) ** 0.5
    return np.where(axes.any(axis=1)[:, None], in_cone, anywhere)


def emitted(edit: Edit, lamps: RecordedLamps, count: int) -> Particles:
    """About `count` from each of the edit's boxes, and of some changed `lamps` that are no suns."""
    rng, sources = np.random.default_rng(0), len(lamps.eyes) + len(edit.boxes)
    count = min(count, TUNING.most_particles // max(sources, 1) + 1)
    own = np.arange(len(lamps.eyes)).repeat(count)
    points = lamps.eyes[own, :3] + lamps.radii[own, None] * rng.uniform(-0.6, 0.6, (len(own), 3))
    fluxes = lamps.intensities * 2 * np.pi * (1 - lamps.cones[:, 3]) / count
    found = [_flying(points, _in_cones(rng, lamps.cones[own]), fluxes[own])]
    for number, box in enumerate(edit.boxes):
        skin, anywhere = skin_of(box, edit.space), unit(rng.normal(size=(count, 3)))
        sides = skin[-1] - skin[0]
        area = 2 * sides @ np.roll(sides, 1)
        found.append(_flying(rng.choice(skin, count), anywhere, area / count, number))
        # A lamp's light is missing from the box's shadow, and is reflected elsewhere instead.
        starts, away, light = edit.beams(number)
        fluxes = light * area / len(skin) / 2
        found += (
            _flying(starts, away, fluxes),
            _flying(starts, rng.choice(anywhere, len(away)), fluxes),
        )
    return stacked(found)


def landings(rays: RayScene, particles: Particles) -> Particles:
    """Of each bounce."""
    rng, found = np.random.default_rng(1), []
    for _ in range(TUNING.bounces):
        points, normals, colors = rays.first_surfaces(particles.points, particles.directions)
        is_hit = normals.any(axis=1)
        found.append(rows_of(particles._replace(points=points, directions=normals), is_hit))
        albedos = colors[is_hit].max(axis=1).clip(TUNING.least_albedo, 1)
        particles = found[-1]._replace(fluxes=found[-1].fluxes * albedos / TUNING.survival)
        particles = rows_of(particles, rng.random(len(albedos)) < TUNING.survival)
        scattered = particles.directions + 0.999 * unit(rng.normal(size=particles.points.shape))
        particles = particles._replace(directions=unit(scattered))
    return stacked(found)
