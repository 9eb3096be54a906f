"""The changes to a scene, as places in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...baked.record import RecordedLamps
from ...lighting.open_space import OpenSpace
from ...model.arrays import Array, lengths, unit
from ...model.lamp import sharp_share
from ...model.reach import widened
from .tuning import TUNING

_ALONG_A_BOX = 7


def skin_of(box: Array, space: OpenSpace) -> Array:
    """Points (N, 3) just outside all sides of a box, from its lowest corner to its highest."""
    low, high = widened(box[None], space.extent.finest)[0]
    shares = np.indices((_ALONG_A_BOX,) * 3).reshape(3, -1).T / (_ALONG_A_BOX - 1)
    return low + (high - low) * shares[(shares % 1 == 0).any(axis=1)]


def _toward(eyes: Array, points: Array, space: OpenSpace) -> Array:
    """Steps (…, 3) from points to lamps (…, 4), which broadcast. A sun lies beyond the scene."""
    beyond = 1e3 * space.extent.diagonal * eyes[..., :3]
    return np.where(eyes[..., 3:], eyes[..., :3] - points, beyond)


def _lit_skin(box: Array, eyes: Array, space: OpenSpace) -> tuple[Array, Array]:
    """The points around a box that lamps see: each pair's lamp, and its point."""
    skin = skin_of(box, space)
    is_lit = space.sees(skin, skin + 0.999 * _toward(eyes[:, None], skin, space))
    is_lit[:, 0] |= ((eyes[:, :3] >= skin[0]) & (eyes[:, :3] <= skin[-1])).all(axis=1)
    lamps, points = np.nonzero(is_lit)
    return lamps, skin[points]


@dataclass(frozen=True)
class Edit:
    """All of it is about the transport's origin."""

    space: OpenSpace
    boxes: Array  # (N, 2, 3): of the changed objects, as they were and as they are
    glows: Array  # (N,): whether each may give off light
    lamps: RecordedLamps  # all that there are now

    @cached_property
    def lit_skins(self) -> list[tuple[Array, Array]]:
        """For each box: pairs of a lamp's number and a point by the box that it shines on."""
        return [_lit_skin(box, self.lamps.eyes, self.space) for box in self.boxes]

    def shadowed_lamps(self, ranges: Mapping[str, float]) -> set[str]:
        """Those of the sharp lamps, with these `ranges`, whose shadows may have changed."""
        eyes, names, found = self.lamps.eyes[:, :3], self.lamps.names, set()
        reaches = np.array([ranges.get(name, 0) for name in names])
        for (low, high), (lamps, _) in zip(self.boxes, self.lit_skins, strict=True):
            found |= {*names[lamps[(lengths(eyes - eyes.clip(low, high)) < reaches)[lamps]]]}
        return found

    def beams(self, box: int) -> tuple[Array, Array, Array]:
        """Rays along a box's shadows: their starts, their directions, and the light on each."""
        lamps, points = self.lit_skins[box]
        steps, eyes = _toward(self.lamps.eyes[lamps], points, self.space), self.lamps.eyes[lamps]
        distances = np.where(eyes[:, 3], lengths(steps).clip(self.space.extent.room / 4), 1)
        away = -unit(steps)
        starts = points + away * _crossing(self.boxes[box], points, away)[1].clip(0)[:, None]
        return starts, away, self.lamps.intensities[lamps] / distances**2

    @property
    def surroundings(self) -> Array:
        """The boxes, with as much around them as they keep much light from."""
        widths = np.median(self.boxes[:, 1] - self.boxes[:, 0], axis=1)
        return widened(self.boxes, (TUNING.occlusion * widths).clip(max=self.space.extent.room / 2))

    def soft_shadows(
        self, points: Array, normals: Array, blur: Array, least: Array, ranges: Array
    ) -> Array:
        """Whether a box may keep more than the `least` of a lamp's soft light from each point.

        A point stands for what is within its `blur`. `ranges` are those of all the lamps.
        """
        is_changed = np.zeros(len(points), bool)
        for box, (lamps, _) in zip(self.boxes, self.lit_skins, strict=True):
            for lamp in np.unique(lamps):
                steps = _toward(self.lamps.eyes[lamp], points, self.space)
                light = _soft_light(self.lamps, lamp, ranges[lamp], steps, normals)
                own = np.flatnonzero((light > least) & ~is_changed)
                blurred = widened(box[None], blur[own] + self.lamps.radii[lamp] / 2)
                enters, leaves = _crossing(blurred, points[own], steps[own])
                is_behind = (enters < np.minimum(leaves, 1)) & (leaves > 0)
                own, enters = own[is_behind], enters[is_behind, None].clip(0)
                is_changed[own] = self.space.sees(points[own], points[own] + enters * steps[own])
        return is_changed

    def soft_light(
        self, lamps: RecordedLamps, ranges: Array, points: Array, normals: Array, least: Array
    ) -> Array:
        """Whether one of some `lamps` gives each point more than the `least` of soft light."""
        is_lit = np.zeros(len(points), bool)
        for lamp in range(len(ranges)):
            steps = _toward(lamps.eyes[lamp], points, self.space)
            light = _soft_light(lamps, lamp, ranges[lamp], steps, normals)
            own = np.flatnonzero((light > least) & ~is_lit)
            is_lit[own] = self.space.sees(points[own], points[own] + 0.99 * steps[own])
        return is_lit


def _soft_light(
    lamps: RecordedLamps, lamp: int, sharp_range: float, steps: Array, normals: Array
) -> Array:
    """At most, with nothing in its way. A lamp that is not sharp has a range of 0."""
    ways, cone = unit(steps), lamps.cones[lamp]
    distances = lengths(steps).clip(1e-9) if lamps.eyes[lamp, 3] else np.ones(len(steps))
    soft = 1 - sharp_share((distances / sharp_range) ** 2) if sharp_range else 1
    shares = soft * (ways * normals).sum(axis=1).clip(0) * (-ways @ cone[:3] >= cone[3])
    return lamps.intensities[lamp] * shares / distances**2


def _crossing(boxes: Array, starts: Array, steps: Array) -> tuple[Array, Array]:
    """After how many steps each line enters its box (…, 2, 3), and leaves it."""
    ends = (boxes - starts[:, None]) / np.where(steps == 0, 1e-30, steps)[:, None]
    return ends.min(axis=1).max(axis=1), ends.max(axis=1).min(axis=1)
