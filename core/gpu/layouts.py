"""Choosing between the layouts, and one texture set's words in either."""

from collections.abc import Sequence
from importlib.util import find_spec

from ..baked.report import byte_size
from ..baked.texture_set import TextureSet
from ..model.arrays import Array
from ..model.errors import DagTexError, require_known
from ..model.layers import LIGHTING_LAYERS
from ..model.progress import log
from ..model.settings import LAYOUTS
from .atlas import Atlas
from .brick_layout import brick_words
from .maps.layout import fits_tiles, map_words
from .tiles.layout import tile_words

_MOST_FAST_BYTES = 256e6
_BYTES_A_LIGHT_VALUE, _TEXELS_A_MAP_VALUE = 9.2, 1.5  # as tiles overlap
_TEXELS_A_POINT_VALUE = 10.0  # points seldom make sheets, so their tiles are thick
_FLAT_SHADOW_GROWTH = 5
_MOST_PLAIN_TEXELS = 1 << 17  # so few are seen magnified, where BC7's errors show


def _values(sets: Sequence[TextureSet], has_cells: bool) -> int:
    groups = [each.records for whole in sets for each in whole.by_group]
    own = [each for each in groups if each.has_cells == has_cells]
    # Each instance with a layer of its own has tiles of its own, for all layers.
    return sum(
        len(e.maps) * max(int(e.page_sizes(n).sum()) for n in range(len(e.maps))) for e in own
    )


def _has_clouds(textures: TextureSet) -> bool:
    return any(each.is_cloud for each in textures.baked_objects)


def light_bytes(sets: Sequence[TextureSet]) -> float:
    """About how large the fast layout of the lighting bakes among them will be."""
    lamps = [each.lamps for whole in sets for each in whole.by_group if each.lamps]
    shadows = sum(each.shadows.words.nbytes for each in lamps)
    return _BYTES_A_LIGHT_VALUE * _values(sets, True) + _FLAT_SHADOW_GROWTH * shadows


def map_texels(sets: Sequence[TextureSet]) -> int:
    """About how many the tiles of the other bakes will have."""
    rates = (_TEXELS_A_POINT_VALUE if _has_clouds(each) else _TEXELS_A_MAP_VALUE for each in sets)
    return int(sum(rate * _values([each], False) for rate, each in zip(rates, sets, strict=True)))


def plain_texels(sets: Sequence[TextureSet], in_bc7: bool) -> int:
    """About how many the atlas of light will have. It holds the maps too, unless they are BC7."""
    return int(light_bytes(sets) / 4) + (0 if in_bc7 else map_texels(sets))


def gains_by_bc7(sets: Sequence[TextureSet]) -> bool:
    return map_texels(sets) > _MOST_PLAIN_TEXELS and bool(find_spec("etcpak"))


def chosen_layout(asked: str | None, sets: Sequence[TextureSet], in_bc7: bool) -> str:
    """Unless one is asked for, the fast layout is taken where it is not too large."""
    require_known("layout", asked or "fast", LAYOUTS)
    if asked not in (None, "fast"):
        return "compact"
    size = light_bytes(sets) + map_texels(sets) * (1 if in_bc7 else 4)
    if asked and size > 4 * _MOST_FAST_BYTES:
        raise DagTexError(f"the fast layout would take {byte_size(size)}; choose the compact one")
    uniform = [each for each in sets if not each.records.has_cells]
    if not asked and size > _MOST_FAST_BYTES:
        cause = f"would take {byte_size(size)}"
    elif not all(map(fits_tiles, uniform)):
        cause = "cannot hold a grid over 32,768 voxels wide, or over 16 maps"
    else:
        return "fast"
    (log.warning if asked else log.info)(f"using the compact layout, as the fast one {cause}")
    return "compact"


def set_words(
    textures: TextureSet, layout: str, atlas: Atlas, maps: Atlas | None, keeps_dag: bool
) -> Array:
    """`maps` is an atlas that will become BC7. Without one, maps go into that of light."""
    if layout != "fast":
        return textures.words
    if not textures.records.has_cells:
        return map_words(
            textures, maps or atlas, maps is not None, keeps_dag or _has_clouds(textures)
        )
    return (
        tile_words(textures, atlas, keeps_dag) if is_lighting(textures) else brick_words(textures)
    )


def is_lighting(textures: TextureSet) -> bool:
    return tuple(each.name for each in textures.layers) == LIGHTING_LAYERS
