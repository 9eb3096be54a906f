"""All that gives light in a scene, as one table from which samples choose."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...kernels.transport import emitters as at
from ...kernels.transport.emitters import EmitterTable
from ...kernels.transport.surfaces import BOUNCES, EMITTED, FIRST_TEXEL, NO_LINK, OWNER, SIDE
from ..model.arrays import Array, lengths, offsets, row_keys, run_starts, unit
from ..model.lamp import Lamp
from ..model.scene import Scene
from .interface import Emitters
from .ray_scene import Linking, RayScene
from .sky import Sky
from .tuning import TUNING

_NO_PIECES = np.empty(0, np.int64)


class _Row(NamedTuple):
    kind: int
    place: Array
    axis: Array
    color: Array
    radius: float
    sides: Array = np.zeros((2, 3))
    cone: float = -1.0
    edge: float = 0.0
    peak: float = math.inf
    sharp_range: float = 0.0
    is_round: bool = False
    links: tuple[int, int] = (NO_LINK, NO_LINK)
    pieces: Array = _NO_PIECES
    chances: Array = _NO_PIECES


def _lamp_row(lamp: Lamp, linking: Linking) -> _Row:
    links = linking.light_link(lamp.receivers), linking.shadow_link(lamp.unblocked_by)
    color, sides = np.array(lamp.plain_intensity), lamp.matrix[:3, :2].T
    row = _Row(at.SUN, lamp.matrix[:3, 3], lamp.axis, color, lamp.radius, links=links)
    if lamp.kind == "area":
        half, sides = lamp.spread / 2, sides * np.maximum(lamp.size, 1e-6)[:, None] / 2
        row = row._replace(kind=at.PANEL, sides=sides, is_round=lamp.round, cone=0.0)
        is_narrowed = half < math.pi / 2 - 1e-3
        return (
            row._replace(cone=math.cos(half), edge=1 / (math.tan(half) - half))
            if is_narrowed
            else row
        )
    if lamp.kind == "spot":
        cone = math.cos(lamp.spot_angle / 2)
        edge = 1 / max((1 - cone) * lamp.spot_blend, 1e-9)
        row = row._replace(sides=unit(sides) / lamp.stretch[:, None], cone=cone, edge=edge)
    return row if lamp.kind == "sun" else row._replace(kind=at.BULB, is_round=lamp.is_ball)


def _glow_rows(rays: RayScene, glow_links: Array) -> Iterator[_Row]:
    """Glowing triangles that lie near each other are one emitter."""
    sums = np.append(0, np.cumsum(np.abs(rays.texels[:, EMITTED]).mean(axis=1), dtype=float))
    first, counts = rays.triangles[:, FIRST_TEXEL], rays.triangles[:, SIDE] ** 2
    glows, links = (
        (sums[first + counts] - sums[first]) / counts,
        glow_links[rays.triangles[:, OWNER]],
    )
    powers = glows * rays.areas * (links != at.DARK) * (rays.masks & BOUNCES)
    triangles = np.flatnonzero(powers > 0)
    if not len(triangles):
        return
    centres, size = rays.corners[triangles].mean(axis=1, dtype=float), rays.extent.room / 2
    while True:
        cubes = np.floor((centres - centres.min(axis=0)) / size).astype(np.int64)
        keys = np.unique(row_keys(np.column_stack((cubes, links[triangles]))), return_inverse=True)[
            1
        ]
        if keys.max() < TUNING.most_glow_groups:
            break
        size *= 1.5
    order = np.argsort(keys, kind="stable")
    for own in np.split(order, run_starts(keys[order])[1:-1]):
        pieces = triangles[own]
        power = powers[pieces].sum()
        centre = powers[pieces] @ centres[own] / power
        yield _Row(
            at.MESH,
            centre,
            np.zeros(3),
            np.full(3, power / (2 * math.pi)),
            float(lengths(rays.corners[pieces] - centre).max()),
            peak=at.HANDOVER * (powers[pieces] @ glows[pieces]) / power,
            links=(int(links[pieces[0]]), NO_LINK),
            pieces=pieces,
            chances=powers[pieces] / power,
        )


def _sky_rows(sky: Sky) -> Iterator[_Row]:
    if len(sky.spots):
        powers = sky.spots[:, 1].mean(axis=1)
        chances = powers / powers.sum()
        row = _Row(at.SKY, np.zeros(3), -chances @ sky.spots[:, 0], np.full(3, powers.sum()), 0.0)
        yield row._replace(pieces=np.arange(len(powers)), chances=chances)


def emitter_table(
    scene: Scene, emitters: Emitters, rays: RayScene, linking: Linking, sky: Sky
) -> EmitterTable:
    glow_links = np.array(
        [
            linking.light_link(each.receivers) if emitters.has(each.light_group) else at.DARK
            for each in scene.instances
        ],
        np.int64,
    )
    lamps = [
        e
        for e in scene.lamps
        if emitters.has(e.group) and e.lights_diffuse and any(e.plain_intensity)
    ]
    ranges = dict(emitters.sharp)
    lit = [_lamp_row(e, linking)._replace(sharp_range=ranges.get(e.name, 0.0)) for e in lamps]
    rows = [each for each in lit if each.sharp_range < math.inf]
    rows += [*_glow_rows(rays, glow_links), *_sky_rows(sky)]
    soft_count = len(rows)
    rows += [each for each in lit if each.sharp_range == math.inf]
    spans, starts = (
        np.zeros(len(rays.corners), np.float32),
        offsets(np.array([len(e.pieces) for e in rows], int)),
    )
    for row in (each for each in rows if each.kind == at.MESH):
        spans[row.pieces] = rays.areas[row.pieces] / row.chances
    integers = [(e.kind, e.is_round, *e.links, *starts[i : i + 2]) for i, e in enumerate(rows)]
    return EmitterTable(
        np.array([(e.place, e.axis, *e.sides, e.color) for e in rows], float).reshape(-1, 5, 3),
        np.array([(e.radius, e.cone, e.edge, e.peak, e.sharp_range) for e in rows]).reshape(-1, 5),
        np.array(integers, np.int64).reshape(-1, 6),
        soft_count,
        np.concatenate((_NO_PIECES, *(each.pieces for each in rows))),
        np.concatenate((np.empty(0), *(np.cumsum(each.chances) for each in rows))),
        spans,
        glow_links,
        sky.spots,
        sky.radiance,
    )
