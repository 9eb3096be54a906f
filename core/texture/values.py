"""From voxel values to compressed pages, mip levels included."""

import numpy as np

from ...kernels.dag.mips import values_in_post_order
from ...kernels.dag.nodes import LEAF_LEVEL, MAX_HEIGHT
from ..arrays import Array
from ..codecs.blocks import block_codec
from ..codecs.pages import Codec, Pages, PageWriter
from ..settings import BakeSettings
from ..voxel.bricks import Leaves
from .encoding import to_codes
from .maps import MAPS


def codec_for(map_name: str, settings: BakeSettings) -> Codec:
    kind = MAPS[map_name]
    error = kind.error_in_codes(settings.error)
    return block_codec(settings.codec, kind.channels, kind.largest_code, error, settings.effort)


class ValueWriter:
    """Takes one map of one mesh, a run of leaves at a time."""

    def __init__(self, map_name: str, settings: BakeSettings) -> None:
        self._kind = MAPS[map_name]
        self._pages = PageWriter(codec_for(map_name, settings), self._kind.channels)
        self._open_sums = np.zeros((MAX_HEIGHT + 1, 4))

    def write(self, leaves: Leaves, sums: Array) -> None:
        """`sums` is float32 (voxels, 4): three channels times the area, and the area."""
        nodes = int((leaves.finished - LEAF_LEVEL + 1).sum(dtype=np.int64))
        values = np.empty((len(sums) + min(len(sums), 8 * len(leaves.keys)) + nodes, 3), np.float32)
        count = values_in_post_order(leaves.masks, leaves.finished, sums, self._open_sums, values)
        self._pages.write(to_codes(values[:count], self._kind))

    def close(self) -> list[Pages]:
        return self._pages.close()
