"""Writing one layer: sums at voxels become mip levels, then codes, then compressed pages."""

from typing import NamedTuple

import numpy as np

from ...kernels.codecs.pages import PAGE_VALUES
from ...kernels.dag.mips import cell_values_in_post_order, values_in_post_order
from ...kernels.dag.nodes import MAX_HEIGHT
from ..codecs import make_codec
from ..codecs.codec import Codec, Pages, Request
from ..codecs.pages import PageWriter
from ..model.arrays import Array
from ..model.encoding import to_codes
from ..model.layers import Encoding, Layer
from ..model.settings import BakeSettings
from ..system.spool import Spool, joined
from ..voxel.leaves import Cells, Leaves


def codec_for(layer: Layer, settings: BakeSettings) -> Codec:
    """The codec that the compression `settings` choose for a layer."""
    cielab = settings.metric == "cielab" and layer.encoding == Encoding.SRGB
    error = layer.error_in_codes(settings.error)
    options = settings.effort, settings.order, cielab, layer.shows_blocks
    request = Request(layer.channels, layer.largest_code, error, *options)
    return make_codec(settings.codec, request)


class Section(NamedTuple):
    """The values of one chunk of a mesh, compressed apart from the rest, as on a farm's worker.

    A chunk seldom starts or ends on a page, so the codes at both ends are left uncompressed.
    """

    total: Array  # (4,): the chunk's channels times area, and its area, for the mip levels above
    head: Array  # (n, channels) uint16: the codes that finish the previous chunk's last page
    words: Array  # these three are the fields of its whole `Pages`
    sizes: Array
    archive: Array
    tail: Array  # (n, channels) uint16: the codes after its last whole page


class LayerWriter:
    """Takes one layer of one mesh, some leaves at a time, in the DAG's order.

    A writer whose `first_value` is not 0 makes a `section`, which the mesh's own writer appends.
    """

    def __init__(
        self, layer: Layer, settings: BakeSettings, spool: Spool, first_value: int = 0
    ) -> None:
        self._layer = layer
        codec = codec_for(layer, settings)
        self._pages = PageWriter(codec, layer.channels, spool, -first_value % PAGE_VALUES)
        self._open_sums = np.zeros((MAX_HEIGHT + 2, 4))  # of the unfinished node at each level

    def write(self, leaves: Leaves, sums: Array) -> None:
        """Add leaves. `sums` is float32 (voxels, 4): three channels times area, and the area."""
        self.write_means(self.means(leaves, sums))

    def means(self, leaves: Leaves, sums: Array) -> Array:
        """The first half of `write`: the values (n, 3) that `write_means` must be given next."""
        values = np.empty((leaves.value_count, 3), np.float32)
        values_in_post_order(leaves.masks, leaves.finished, sums, self._open_sums, values)
        return values

    def write_means(self, values: Array) -> None:
        self._pages.write(to_codes(values, self._layer))

    def write_cells(self, cells: Cells, sums: Array) -> None:
        """Add all the cells of a mesh in a lighting bake, with `sums` as for `write`."""
        values = np.empty((cells.value_count, 3), np.float32)
        cell_values_in_post_order(cells.levels, cells.finished, sums, self._open_sums, values)
        self.write_means(values)

    def section(self, level: int) -> Section:
        """All that was written, which must be whole subtrees of `level` with one parent."""
        head, whole, tail = self._pages.parts()
        sizes = np.concatenate([np.empty(0, np.int64), *(pages.sizes for pages in whole)])
        words = joined([pages.words for pages in whole])
        archive = joined([pages.archive for pages in whole])
        return Section(self._open_sums[level + 1], head, words, sizes, archive, tail)

    def append(self, section: Section, level: int, finished: int) -> Array:
        """Add a section of subtrees of `level`. Returns the `means` of their ancestors up to
        `finished`, which must be written next.
        """
        self._pages.write(section.head)
        self._pages.append(Pages(section.words, section.sizes, section.archive))
        above = self._open_sums[level + 1 : finished + 1]
        sums = np.cumsum([section.total, *above], axis=0)
        above[:] = 0
        self._open_sums[finished + 1] += sums[-1]
        self._pages.write(section.tail)
        return (sums[1:, :3] / sums[1:, 3:]).astype(np.float32)

    def close(self) -> list[Pages]:
        """Compress the last, partial page, and return all pages. Calling it again is harmless."""
        return self._pages.close()
