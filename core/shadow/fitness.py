"""What one shadow map from a lamp's centre cannot stand for."""

import numpy as np

from ...kernels.rays.bvh import Bvh
from ..material.images import PyramidCache
from ..material.shader import Shader
from ..model.arrays import area_vectors, lengths, unit
from ..model.lamp import Lamp
from ..model.layers import TRANSMITTANCE
from ..model.material import Constant
from ..model.scene import Scene, Surface
from ..rays.bvh import cast_rays

_RAYS, _POINTS = 128, 512
_SUNK_SHARE = 0.15  # of a lamp's body; less makes more lamps beside walls soft
_DIMMING = 0.3  # of the points that let light pass; the edges of a cutout are fewer
_TEXELS_ACROSS = 256  # of a surface, where Cycles has to bake its transmittance


def is_sunk(lamp: Lamp, bvh: Bvh) -> bool:
    """Whether a surface parts much of its body from its centre."""
    if lamp.kind == "sun" or not lamp.radius:
        return False
    random, centre = np.random.default_rng(0), lamp.matrix[:3, 3]
    # From any side a bulb is a disc.
    offsets = unit(random.normal(size=(_RAYS, 3))) * lamp.radius * random.random((_RAYS, 1)) ** 0.5
    offsets = lamp.positions(_RAYS) - centre if lamp.kind == "area" else offsets
    return bool((cast_rays(bvh, 0 * offsets + centre, offsets)[0] < 1).mean() > _SUNK_SHARE)


def _dims_light(surface: Surface, slot: int) -> bool:
    own = surface.usable[surface.material_indices[surface.usable] == slot]
    detail = np.full(3, surface.signature[1] / _TEXELS_ACROSS)
    if not len(own) or isinstance(
        source := surface.materials[slot].source(TRANSMITTANCE.name, detail), Constant
    ):
        return False
    random, areas = (
        np.random.default_rng(0),
        lengths(area_vectors(surface.vertices[surface.triangles[own]].astype(float))),
    )
    triangles = random.choice(own, _POINTS, p=areas / areas.sum()).astype(np.int32)
    places = random.dirichlet((1, 1, 1), _POINTS)[:, :2].astype(np.float32)
    unfiltered = Shader(np.full(len(surface.triangles), 1e9), PyramidCache())
    passed = unfiltered.shade(source, triangles, places)
    passed = passed[passed.max(axis=1) > 0.1]
    return bool(len(passed) and (passed.min(axis=1) < 0.8).mean() > _DIMMING)


def dimming_objects(scene: Scene) -> list[str]:
    """Those whose textures tint or dim light, and do not merely cut holes."""
    casters = [each for each in scene.instances if each.casts_shadow]
    surfaces = dict.fromkeys(each.surface for each in casters)
    dimming = {s for s in surfaces if any(_dims_light(s, slot) for slot in s.see_through)}
    return [each.name for each in casters if each.surface in dimming]


def why_not_sharp(scene: Scene) -> str:
    """What keeps every lamp's light in the cells, if anything does."""
    if any(min(each.plain_intensity) < 0 for each in scene.lamps):
        return "a lamp of negative power"  # cells hold no negative light
    if scene.has_partial_shadows or dimming_objects(scene):
        return "something that tints or dims light"
    return ""
