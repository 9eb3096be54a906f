"""A bake of textures that has light or occlusion. The lighting pipeline makes those first."""

import math
from dataclasses import replace
from functools import partial

from ..baked.texture_set import TextureSet
from ..model.layers import LAYERS
from ..model.settings import BakeSettings
from ..shadow.sharp import choose_sharp_lamps
from ..texture.resampling import Lighting
from ..transport.interface import Emitters
from ..transport.occlusion import Occlusion
from .backs import with_seen_backs, with_sides
from .budget import Budget
from .lighting import LightingBake
from .lighting_plan import LightingPlan, plan_lighting
from .order import BakeOrder
from .textures import bake_textures, plan_bake

# A bake of more voxels than these gets more cells of light, up to so many times the usual.
_USUAL_VOXELS, _MOST_DETAIL = 2e6, 3.0
_CELLS_A_VOXEL = 2.0  # in a small bake: time against noise
_FINEST_CELL = 0.25  # in voxels: larger ones leak where walls meet, and smaller ones cannot show


def bake_lit_textures(order: BakeOrder) -> TextureSet:
    settings, origin = order.settings, order.transports.origin
    scene = with_sides(order.scene, settings.sides)
    budget = plan_bake(scene, settings)
    if not budget.meshes:
        return bake_textures(scene, settings, None, order.listener, order.runner)
    own = _lighting_settings(settings, budget)
    plan = _sized_for(plan_lighting(scene, own, origin, listener=order.listener), budget.sites)
    bakes, expects_light = {}, False
    bake_of = partial(LightingBake, scene, plan, settings=own, denoises=settings.denoise)
    if "light" in settings.maps:
        level = plan.level
        sharp = choose_sharp_lamps(scene.about(origin), own, level.extent, level.obstacles.bvh)
        transport = order.transports(emitters := Emitters(None, (*sharp.items(),)), plan.cells)
        bakes["light"] = bake_of(emitters, transport=transport, stage="baking light")
        expects_light = transport.has_light and settings.light_paths == "all"
    if "ao" in settings.maps:
        occlusion = Occlusion(order.transports(Emitters()), settings.ao_distance)
        bakes["ao"] = bake_of(Emitters(), transport=occlusion, stage="baking ao")
    baked = {LAYERS[name]: bake.run(order.runner, order.listener) for name, bake in bakes.items()}
    scene, lighting = with_seen_backs(scene, plan.survey), Lighting(origin, baked, expects_light)
    return bake_textures(scene, settings, lighting, order.listener, order.runner)


def _lighting_settings(settings: BakeSettings, budget: Budget) -> BakeSettings:
    """It is not compressed, as the voxels will be."""
    detail = min(max(math.sqrt(budget.sites / _USUAL_VOXELS), 1), _MOST_DETAIL) * settings.detail
    plain = {"codec": "raw", "metric": "srgb", "order": "morton", "mips": True, "probes": False}
    size = {"voxel_size": _FINEST_CELL * budget.voxel_size, "detail": min(detail, 100)}
    return settings.updated({"lighting": True, **plain, **size})


def _sized_for(plan: LightingPlan, sites: float) -> LightingPlan:
    """The cells grow with the voxels, up to those of a lighting bake."""
    wanted = _CELLS_A_VOXEL * sites
    cells = max(int(wanted / (1 + wanted / plan.cells)), len(plan.survey))
    regions = math.ceil(plan.regions * min(cells / plan.cells, 1))
    return replace(plan, cells=cells, whole_cells=cells, regions=regions)
