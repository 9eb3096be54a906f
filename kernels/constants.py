"""The constants that the portable reader shares with the numba kernels, by their type there."""

import math
from types import ModuleType

from .codecs import astc, pages
from .dag.nodes import CELL_WALLS, LEAF_LEVEL, LEAST_HEIGHT, MAX_HEIGHT, WALL_STEPS, WIDE_LEVEL
from .gpu.tiles import STEEPEST_GRADIENT
from .render.trace import FACING_AWAY_COST, MOST_STEPS
from .shadow import lookup as shadow
from .shadow import records as shadow_records
from .texture import records as texture_records
from .texture.taps import (
    ASKEW,
    BEHIND_A_WALL,
    FACING,
    FAINT,
    MAX_ANISOTROPY,
    NEAR_ENOUGH,
    STRAY_LEVEL,
    WRONG_SIDE_COST,
)
from .volume import records as volume_records
from .volume.march import FLAT, OPAQUE_ENOUGH, STEP
from .voxel.sides import BLEND_BAND


def _named(module: ModuleType) -> dict[str, int]:
    return {name: value for name, value in vars(module).items() if name.isupper()}


_RECORDS = _named(texture_records) | _named(shadow_records) | _named(volume_records)
_RECORDS |= _named(pages) | _named(astc)
_CHOICES = (
    "ANY_PART",
    "NEAREST",
    "TRILINEAR",
    "QUADLINEAR",
    "MULTISAMPLE",
    "ANISOTROPIC",
    "VOLUME_NEAREST",
    "VOLUME_TRILINEAR",
    "VOLUME_GRADIENT",
)

SIGNED = {
    "LEAF_LEVEL": LEAF_LEVEL,
    "LEAST_HEIGHT": LEAST_HEIGHT,
    "MAX_HEIGHT": MAX_HEIGHT,
    "MOST_STEPS": MOST_STEPS,
    "PREVIEW_PCF": shadow.PREVIEW_PCF,
    "WIDE_LEVEL": WIDE_LEVEL,
} | {name: _RECORDS[name] for name in _CHOICES}
UNSIGNED = {"ABSENT": 0xFFFFFFFF, "CELL_WALLS": CELL_WALLS} | {
    name: value
    for name, value in _RECORDS.items()
    if name not in _CHOICES and isinstance(value, int)
}
REALS = {
    "BLEND_BAND": BLEND_BAND,
    "BLIND_BIAS": shadow.BLIND_BIAS,
    "DEPTH_BIAS": shadow.DEPTH_BIAS,
    "MARCH_STEP": STEP,
    "NORMAL_OFFSET": shadow.NORMAL_OFFSET,
    "OPAQUE_ENOUGH": OPAQUE_ENOUGH,
    "RANGE_FADE": shadow_records.RANGE_FADE,
    "SHADE": shadow.SHADE,
    "STEEPEST": shadow.STEEPEST,
    "FACING_AWAY_COST": FACING_AWAY_COST,
    "BEHIND_A_WALL": BEHIND_A_WALL,
    "FACING": FACING,
    "ASKEW": ASKEW,
    "NEAR_ENOUGH": NEAR_ENOUGH,
    "STRAY_LEVEL": STRAY_LEVEL,
    "STEEPEST_GRADIENT": STEEPEST_GRADIENT,
    "GOLDEN_COSINE": math.cos(shadow.GOLDEN_ANGLE),
    "GOLDEN_SINE": math.sin(shadow.GOLDEN_ANGLE),
    "SEARCH_TAPS": shadow.SEARCH_TAPS,
    "FILTER_TAPS": shadow.FILTER_TAPS,
    "UMBRA_SHARE": shadow.UMBRA_SHARE,
    "WIDEST_PIXEL": shadow.WIDEST_PIXEL,
    "WALL_STEPS": WALL_STEPS,
    "WIDEST_PENUMBRA": shadow.WIDEST_PENUMBRA,
    "FAINT": FAINT,
    "FLAT": FLAT,
    "FAR": 1e30,
    "MAX_ANISOTROPY": MAX_ANISOTROPY,
    "WRONG_SIDE_COST": WRONG_SIDE_COST,
}
