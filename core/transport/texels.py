"""Materials as small tables of texels on each triangle, which a ray can read at once."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...kernels.transport import surfaces as at
from ..material.images import PyramidCache
from ..material.shader import Shader
from ..model.arrays import Array, area_vectors, lengths, offsets, ranges
from ..model.material import Constant, Source, images_of
from ..model.scene import Optics, Surface
from .tuning import TUNING

_MOST_SIDE = 512
_DEFAULT_OPTICS = Optics((0.8, 0.8, 0.8), (0.0, 0.0, 0.0))


class Texels(NamedTuple):
    triangles: dict[Surface, Array]  # (T, 3) int32: FIRST_TEXEL, SIDE and MATERIAL
    texels: Array
    materials: Array


class _Part(NamedTuple):
    """The triangles of one surface that have one material."""

    surface: Surface
    slot: int
    triangles: Array
    scales: Array  # (3,): of its largest instance

    @property
    def optics(self) -> Optics:
        return self.surface.optics[self.slot] if self.surface.optics else _DEFAULT_OPTICS

    @property
    def is_sheer(self) -> bool:
        return self.slot in self.surface.see_through

    def areas(self) -> Array:
        corners = self.surface.vertices[self.surface.triangles[self.triangles]]
        return lengths(area_vectors(corners * self.scales))

    def sources(self, texel: float) -> tuple[Source, Source, Source]:
        """Its colour, its emission and its transmittance."""

        def source(name: str, known: tuple[float, ...] | None) -> Source:
            if known is not None:
                return Constant(known)
            return self.surface.materials[self.slot].source(name, texel / self.scales)

        passed = source("transmittance", None if self.is_sheer else (0.0,))
        return (
            source("base_color", self.optics.color),
            source("emission", self.optics.emission),
            passed,
        )

    def material(self) -> Array:
        behind = self.surface.translucency[self.slot] if self.surface.translucency else (0, 0, 0)
        return np.array(([not self.optics.passes_only_shadows] * 3, self.optics.refracted, behind))


def _centres(sides: Array) -> tuple[Array, Array]:
    """For each texel of some triangles, its triangle and the barycentrics of its centre."""
    owners = np.arange(len(sides)).repeat(sides**2)
    side = sides[owners, None]
    cells = np.column_stack(np.divmod(ranges(0 * sides, sides**2), side[:, 0])[::-1])
    is_turned = cells.sum(axis=1, keepdims=True) >= side
    return owners, (np.where(is_turned, side - 1 / 3 - cells, cells + 1 / 3) / side).astype(
        np.float32
    )


def _shaded(
    part: _Part, sources: tuple[Source, ...], sides: Array, pyramids: PyramidCache
) -> Array:
    owners, barycentrics = _centres(sides)
    counts = np.ones(len(part.surface.triangles))
    counts[part.triangles[: len(sides)]] = sides**2
    shader, triangles = Shader(counts, pyramids), part.triangles[owners].astype(np.int32)
    texels = np.empty((len(owners), 3, 3), np.float32)
    for column, source in enumerate(sources):
        texels[:, column] = np.nan_to_num(shader.shade(source, triangles, barycentrics)[:, :3])
    optics = part.optics
    texels[:, at.PASSED] = passed = texels[:, at.PASSED].clip(0, 1)
    cover = 1 - passed.max(axis=1, keepdims=True) * (not optics.passes_only_shadows)
    if optics.color is None:
        texels[:, at.REFLECTED] *= cover * (1 - min(max(optics.refracted), 1))
    if optics.emission is None:
        texels[:, at.EMITTED] *= cover
    texels[:, at.REFLECTED] = (
        texels[:, at.REFLECTED].clip(0, 1) * optics.kept + optics.sheen * cover
    )
    return texels


def texels_of(scales: Mapping[Surface, Array], room: float, check_in: Callable[[], None]) -> Texels:
    """`scales` has each surface, and the scale (3,) of its largest instance."""
    parts = []
    for surface, scale in scales.items():
        slots = surface.material_indices[surface.usable]
        parts += [
            _Part(surface, int(s), surface.usable[slots == s], scale) for s in np.unique(slots)
        ]
    areas = [part.areas() for part in parts]
    # A ground may be far larger than the rest, and must not take all the texels.
    widths = np.array(
        [room * (TUNING.cutout_texel if p.is_sheer else TUNING.color_texel) for p in parts]
    )
    totals = np.array([each.sum() for each in areas])
    varies = [p.is_sheer or p.optics.color is None or p.optics.emission is None for p in parts]
    wanted = np.minimum(2 * totals / widths**2, TUNING.most_texels / 4) * varies + 1
    widths = np.sqrt(2 * totals / wanted * max(wanted.sum() / TUNING.most_texels, 1))
    sources = [part.sources(width) for part, width in zip(parts, widths, strict=True)]
    images = [[image for each in own for image in images_of(each)] for own in sources]
    # Parts that share images follow each other, so that only a few are in memory at a time.
    firsts: dict[object, int] = {}
    turns = [firsts.setdefault(own[0] if own else None, len(firsts)) for own in images]
    tables, sides, pyramids = (
        [np.zeros((1, 3, 3), np.float32)] * (len(parts) + 1),
        {},
        PyramidCache(),
    )
    for index in np.argsort(turns, kind="stable"):
        check_in()
        pyramids.keep_only({*images[index]})
        sides[index] = np.ones(1, np.int64)  # one texel for all of its triangles
        if not all(isinstance(each, Constant) for each in sources[index]):
            side = np.sqrt(2 * areas[index]) / widths[index]
            sides[index] = np.rint(side).clip(1, _MOST_SIDE).astype(np.int64)
        tables[index] = _shaded(parts[index], sources[index], sides[index], pyramids)
    black = sum(map(len, tables)) - 1, 1, 0  # for a triangle that has an area only when it is posed
    triangles = {each: np.full((len(each.triangles), 3), black, np.int32) for each in scales}
    for index, (part, first) in enumerate(
        zip(parts, offsets(np.array([*map(len, tables)])), strict=False)
    ):
        own = first + offsets(sides[index] ** 2)[:-1], sides[index], index
        triangles[part.surface][part.triangles] = np.column_stack(np.broadcast_arrays(*own))
    materials = np.reshape([part.material() for part in parts], (-1, 3, 3)).astype(np.float32)
    return Texels(triangles, np.concatenate(tables), materials)
