"""From voxel values to compressed pages, mip levels included."""

import numpy as np

from ...kernels.codecs.pages import PAGE_VALUES
from ...kernels.dag.mips import values_in_post_order
from ...kernels.dag.nodes import MAX_HEIGHT
from ..codecs import make_codec
from ..codecs.codec import Codec, Pages, Request
from ..codecs.pages import PageWriter
from ..jobs.cache import Arrays
from ..model.arrays import Array
from ..model.encoding import to_codes
from ..model.layers import LAYERS, Encoding
from ..model.settings import BakeSettings
from ..system.spool import Spool, joined
from ..voxel.leaves import Leaves

SECTION_ARRAYS = 6


def codec_for(map_name: str, settings: BakeSettings) -> Codec:
    kind = LAYERS[map_name]
    cielab = settings.metric == "cielab" and kind.encoding == Encoding.SRGB
    error = kind.error_in_codes(settings.error)
    request = Request(
        kind.channels, kind.largest_code, error, settings.effort, settings.order, cielab
    )
    return make_codec(settings.codec, request)


class LayerWriter:
    """Takes one map of one mesh, a run of leaves at a time.

    One that starts at a later `first_value` writes a section, which the mesh's own writer appends.
    """

    def __init__(
        self, map_name: str, settings: BakeSettings, spool: Spool, first_value: int = 0
    ) -> None:
        self._kind = LAYERS[map_name]
        codec = codec_for(map_name, settings)
        self._pages = PageWriter(codec, self._kind.channels, spool, -first_value % PAGE_VALUES)
        self._open_sums = np.zeros((MAX_HEIGHT + 2, 4))

    def write(self, leaves: Leaves, sums: Array) -> None:
        """`sums` is float32 (voxels, 4): three channels times the area, and the area."""
        values = np.empty((leaves.value_count, 3), np.float32)
        values_in_post_order(leaves.masks, leaves.finished, sums, self._open_sums, values)
        self._pages.write(to_codes(values, self._kind))

    def section(self, level: int) -> Arrays:
        """For sibling subtrees of `level`: their sum, their whole pages, and the codes around."""
        head, runs, tail = self._pages.parts()
        sizes = np.concatenate([np.empty(0, np.int64), *(run.sizes for run in runs)])
        words, archive = (joined([getattr(run, f) for run in runs]) for f in ("words", "archive"))
        return self._open_sums[level + 1], head, words, sizes, archive, tail

    def append(self, section: Arrays, level: int, finished: int) -> None:
        """Add a section, and the nodes above it that it finishes."""
        total, head, words, sizes, archive, tail = section
        self._pages.write(head)
        self._pages.append(Pages(words, sizes, archive))
        above = self._open_sums[level + 1 : finished + 1]
        sums = np.cumsum([total, *above], axis=0)
        above[:] = 0
        self._open_sums[finished + 1] += sums[-1]
        means = (sums[1:, :3] / sums[1:, 3:]).astype(np.float32)
        self._pages.write(np.concatenate((tail, to_codes(means, self._kind))))

    def close(self) -> list[Pages]:
        return self._pages.close()
