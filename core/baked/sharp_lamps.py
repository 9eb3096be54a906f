"""The lamps whose direct light a lighting bake leaves out of its cells, and adds at each lookup."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...kernels.shadow import records as at
from ...kernels.shadow.lookup import PREVIEW_PCF, Receivers
from ..lookup import Backend, choose_backend
from ..model.arrays import Array, lengths, query_points, unit
from ..model.errors import expect
from ..model.lamp import Lamp
from .shadow_set import ShadowSet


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


@dataclass(frozen=True, eq=False)
class SharpLamps:
    records: Array  # float32 (lamps, LAMP_SIZE), as `kernels.shadow.records` says
    shadows: ShadowSet  # with one map for each lamp, or a cube of six

    @classmethod
    def of(cls, lamps: Sequence[Lamp], shadows: ShadowSet) -> "SharpLamps":
        records = np.zeros((len(lamps), at.LAMP_SIZE), np.float32)
        for record, lamp in zip(records, lamps, strict=True):
            record[: at.LAMP_RADIUS], record[at.LAMP_RADIUS] = lamp.intensity, lamp.radius
            record[at.LAMP_IS_FLAT] = lamp.kind == "area"
            if lamp.kind == "spot":
                record[at.LAMP_BLEND] = 1 / max((1 - lamp.cone[3]) * lamp.spot_blend, 1e-6)
        return cls(records, shadows)

    def light(self, points: WorldPoints, backend: Backend = "cpu") -> Array:
        """Their diffuse light, float32 (N, 3). Its twin is the reader's `dt_sharp_light`."""
        total = np.zeros((len(points.positions), 3), np.float32)
        for arriving in self.each_light(points, backend):
            total[arriving.points] += arriving.light
        return total

    def each_light(self, points: WorldPoints, backend: Backend) -> Iterator[Arriving]:
        footprints = np.broadcast_to(points.footprints, len(points.positions))
        is_blind = ~points.shading_normals.any(axis=1)
        for index, record in enumerate(self.records):
            light = self.shadows.light_words(index).view(np.float32)
            eye, cone = light[at.LIGHT_VIEWS + at.VIEW_EYE :][:4], light[at.LIGHT_CONE :][:4]
            toward, radius = eye[:3] - eye[3] * points.positions, float(record[at.LAMP_RADIUS])
            squared, toward = np.square(lengths(toward)), unit(toward)
            facing = np.einsum("ni,ni->n", toward, points.shading_normals).clip(0) + is_blind
            share, cosine = facing / np.maximum(squared, radius**2 + 1e-12), -toward @ cone[:3]
            if record[at.LAMP_BLEND]:
                inside = ((cosine - cone[3]) * record[at.LAMP_BLEND]).clip(0, 1)
                share *= inside**2 * (3 - 2 * inside)
            if record[at.LAMP_IS_FLAT]:
                share *= cosine.clip(0)
            lit = np.flatnonzero(share > 0)
            receivers = Receivers(
                *query_points(points.positions[lit], points.normals[lit], footprints[lit])
            )
            seen = choose_backend(backend).shadows(
                self.shadows.words, index, 0, PREVIEW_PCF, receivers, radius
            )
            lit, shares = lit[seen > 0], (share[lit] * seen)[seen > 0, None]
            size = radius / np.sqrt(np.maximum(squared[lit], radius**2 + 1e-12))
            yield Arriving(lit, shares * record[: at.LAMP_RADIUS], toward[lit], size)

    @property
    def buffers(self) -> dict[str, Array]:
        return {"lamps": self.records, "lamp_shadows": self.shadows.words}

    @classmethod
    def from_file(cls, names: Any, buffers: Mapping[str, Array]) -> "SharpLamps":
        manifest = {"lights": names, "receivers": "any", "first_frame": 0}
        shadows = ShadowSet.from_file(manifest, {"words": buffers["lamp_shadows"]})
        records = buffers["lamps"].view(np.float32).reshape(len(shadows.lights), at.LAMP_SIZE)
        expect(((records >= 0) & (records < 1e30)).all(), "a lamp's record is not finite")
        return cls(records, shadows)
