"""The constants that the portable reader shares with the numba kernels, by their type there."""

from types import ModuleType

from .codecs.vws_decode import PAGE_BITS
from .dag.nodes import LEAF_LEVEL, WIDE_LEVEL
from .texture import layout as texture_layout
from .texture.taps import FAINT, MAX_ANISOTROPY, WRONG_SIDE_COST
from .voxel.sides import BLEND_BAND


def _named(module: ModuleType) -> dict[str, int]:
    return {name: value for name, value in vars(module).items() if name.isupper()}


_LAYOUTS = _named(texture_layout)
_CHOICES = ("ANY_PART", "NEAREST", "TRILINEAR", "QUADLINEAR", "MULTISAMPLE", "ANISOTROPIC")

SIGNED = {"LEAF_LEVEL": LEAF_LEVEL, "WIDE_LEVEL": WIDE_LEVEL} | {n: _LAYOUTS[n] for n in _CHOICES}
UNSIGNED = {"PAGE_BITS": PAGE_BITS, "ABSENT": 0xFFFFFFFF} | {
    name: value for name, value in _LAYOUTS.items() if name not in _CHOICES
}
REALS = {
    "BLEND_BAND": BLEND_BAND,
    "FAINT": FAINT,
    "FAR": 1e30,
    "MAX_ANISOTROPY": MAX_ANISOTROPY,
    "WRONG_SIDE_COST": WRONG_SIDE_COST,
}
