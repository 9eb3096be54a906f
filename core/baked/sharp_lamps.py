"""The lamps whose direct light a lighting bake leaves out of its cells, and adds at each lookup."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...kernels.shadow import records as at
from ...kernels.shadow.lookup import PREVIEW_PCF, Receivers
from ..lookup import Backend, choose_backend
from ..model.arrays import Array, bounds, lengths, query_points, unit
from ..model.errors import expect
from ..model.lamp import Lamp, sharp_share, smoothstep
from ..store import container
from .shadow_set import ShadowSet, joined_lights


class WorldPoints(NamedTuple):
    """Each is (N, 3) in the world. A zero normal faces every lamp."""

    positions: Array
    normals: Array  # the mesh's own, which bias the shadows
    shading_normals: Array
    footprints: Array | float = 0.0  # (N,): half the width of each one's pixel


class Arriving(NamedTuple):
    """One lamp's light, at those of some points that face it."""

    points: Array  # (n,): their indices
    light: Array  # (n, 3), diffuse
    toward: Array  # (n, 3), unit
    size: Array  # (n,): the lamp's radius over its distance
    is_matte: bool  # it makes no highlight
    distances: Array  # (n,); infinite for a sun


@dataclass(frozen=True, eq=False)
class SharpLamps:
    records: Array  # float32 (lamps, LAMP_SIZE), as `kernels.shadow.records` says
    shadows: ShadowSet  # with one map for each lamp, or a cube of six
    mixed: tuple[str, ...] = ()  # those that were set to be real lights in an engine

    @classmethod
    def of(
        cls, lamps: Sequence[Lamp], shadows: ShadowSet, ranges: Sequence[float] = (np.inf,)
    ) -> "SharpLamps":
        records = np.zeros((len(lamps), at.LAMP_SIZE), np.float32)
        records[:, at.LAMP_RANGE] = 1 / np.square(ranges)
        for record, lamp in zip(records, lamps, strict=True):
            record[: at.LAMP_RADIUS], record[at.LAMP_RADIUS] = lamp.intensity, lamp.radius
            record[at.LAMP_IS_FLAT] = lamp.kind == "area"
            record[at.LAMP_IS_MATTE] = not lamp.lights_glossy
            if lamp.kind == "spot":
                record[at.LAMP_BLEND] = 1 / max((1 - lamp.cone[3]) * lamp.spot_blend, 1e-6)
        return cls(records, shadows, tuple(e.name for e in lamps if e.direct_light == "mixed"))

    @property
    def ranges(self) -> dict[str, float]:
        """By name: the distance from which a lamp's light is all in the cells."""
        with np.errstate(divide="ignore"):
            found = self.records[:, at.LAMP_RANGE].astype(float) ** -0.5
        return dict(zip(self.shadows.lights, found.tolist(), strict=True))

    def reaching(self, low: Array, high: Array) -> "SharpLamps | None":
        """Those whose range touches a box, if any."""
        places = np.array([self._eye(index)[:3] for index in range(len(self.records))])
        is_near = lengths(places.clip(low, high) - places) < list(self.ranges.values())
        return self._taken(np.flatnonzero(is_near).tolist())

    def without(self, names: Collection[str]) -> "SharpLamps | None":
        return self._taken([n for n, name in enumerate(self.shadows.lights) if name not in names])

    def _taken(self, kept: list[int]) -> "SharpLamps | None":
        if not kept:
            return None
        words = joined_lights([self.shadows.light_words(index) for index in kept])
        names = tuple(self.shadows.light_names[index] for index in kept)
        shadows = replace(self.shadows, words=words, light_names=names)
        return SharpLamps(self.records[kept], shadows, self.mixed)

    def light(self, points: WorldPoints, backend: Backend = "cpu") -> Array:
        """Their diffuse light, float32 (N, 3). Its twin is the reader's `dt_sharp_light`."""
        total = np.zeros((len(points.positions), 3), np.float32)
        for arriving in self.each_light(points, backend):
            total[arriving.points] += arriving.light
        return total

    def each_light(self, points: WorldPoints, backend: Backend) -> Iterator[Arriving]:
        footprints = np.broadcast_to(points.footprints, len(points.positions))
        low, high = bounds(points.positions) if len(points.positions) else np.zeros((2, 3))
        for index, reach in enumerate(self.ranges.values()):
            place = self._eye(index)[:3]
            if lengths(place.clip(low, high) - place) < reach:
                near = np.flatnonzero(lengths(points.positions - place) < reach)
                own = WorldPoints(*(each[near] for each in (*points[:3], footprints)))
                arriving = self._arriving(index, own, backend)
                yield arriving._replace(points=near[arriving.points])

    def _eye(self, index: int) -> Array:
        """Its position and 1, or the direction to a sun and 0."""
        first = self.shadows.words[1 + index] + at.LIGHT_VIEWS + at.VIEW_EYE
        return self.shadows.words[first:][:4].view(np.float32)

    def _arriving(self, index: int, points: WorldPoints, backend: Backend) -> Arriving:
        record, eye = self.records[index], self._eye(index)
        cone = self.shadows.light_words(index)[at.LIGHT_CONE :][:4].view(np.float32)
        toward, radius = eye[:3] - eye[3] * points.positions, float(record[at.LAMP_RADIUS])
        squared, toward = np.square(lengths(toward)), unit(toward)
        share = sharp_share(squared * record[at.LAMP_RANGE])
        squared, cosine = np.maximum(squared, radius**2 + 1e-12), -toward @ cone[:3]
        facing = np.einsum("ni,ni->n", toward, points.shading_normals).clip(0)
        share *= (facing + ~points.shading_normals.any(axis=1)) / squared
        if record[at.LAMP_BLEND]:
            share *= smoothstep((cosine - cone[3]) * record[at.LAMP_BLEND])
        if record[at.LAMP_IS_FLAT]:
            share *= cosine.clip(0)
        lit, footprints = np.flatnonzero(share > 0), np.asarray(points.footprints)
        receivers = query_points(points.positions[lit], points.normals[lit], footprints[lit])
        seen = choose_backend(backend).shadows(
            self.shadows.words, index, 0, PREVIEW_PCF, Receivers(*receivers), radius
        )
        lit, shares = lit[seen > 0], (share[lit] * seen)[seen > 0, None]
        distances = np.sqrt(squared[lit])
        return Arriving(
            lit,
            shares * record[: at.LAMP_RADIUS],
            toward[lit],
            radius / distances,
            bool(record[at.LAMP_IS_MATTE]),
            distances if eye[3] else np.full(len(lit), np.inf),
        )

    @property
    def buffers(self) -> dict[str, Array]:
        return {"lamps": self.records, "lamp_shadows": self.shadows.words}

    @classmethod
    def from_file(cls, names: Any, mixed: Any, buffers: Mapping[str, Array]) -> "SharpLamps":
        manifest = {"lights": names, "receivers": "any", "first_frame": 0}
        shadows = ShadowSet.from_file(manifest, {"words": buffers["lamp_shadows"]})
        records = buffers["lamps"].view(np.float32).reshape(len(shadows.lights), -1)
        expect(records.shape[1] in (at.LAMP_RANGE, at.LAMP_SIZE), "a lamp's record is cut short")
        records = np.pad(records, ((0, 0), (0, at.LAMP_SIZE - records.shape[1])))  # of version 2
        expect(((records >= 0) & (records < 1e30)).all(), "a lamp's record is not finite")
        return cls(records, shadows, container.names(mixed))
