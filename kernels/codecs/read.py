"""Reading and checking a map, whatever its codec."""

from ..bits import word
from ..jit import Array, inlined, kernel
from .fixed import fixed_page_size, read_fixed
from .pages import CODEC_LINES, CODEC_RAW, PAGE_VALUES, Codes, Storage
from .vws_decode import lines_page_size, read_lines


@inlined
def read_codes(
    words: Array, storage: Storage, index: int, cache: Array, fixed: bool | None
) -> Codes:
    """`fixed` is None where every map is of lines: numba then compiles no other decoder."""
    if fixed is not None:  # noqa: SIM102
        if storage.codec != CODEC_LINES:
            return read_fixed(words, storage, index)
    return read_lines(words, storage, index, cache)


@kernel
def gather_codes(
    words: Array, storage: Storage, indices: Array, cache: Array, fixed: bool | None, codes: Array
) -> None:
    """Fill `codes` (n, channels) with the values at `indices`."""
    for at in range(len(indices)):
        value = read_codes(words, storage, indices[at], cache, fixed)
        for channel in range(storage.channels):
            codes[at, channel] = value[channel]


@kernel
def check_pages(words: Array, storage: Storage, largest_code: int, sizes: Array) -> bool:
    """Whether all pages of a map are safe to read. `sizes` receives their numbers of values."""
    end = len(sizes)
    for index in range(len(sizes)):
        if word(words, index) != end or end + 2 > storage.constants:
            return False
        sizes[index] = word(words, end) >> 16
        if not 0 < sizes[index] <= PAGE_VALUES:
            return False
        if storage.codec == CODEC_LINES:
            size = lines_page_size(words, storage, end, largest_code)
        else:
            least, most = word(words, end + 1) & 0xFFFF, word(words, end + 1) >> 16
            in_range = storage.codec == CODEC_RAW or least <= most <= largest_code
            size = fixed_page_size(storage, sizes[index]) * in_range
        if not size:
            return False
        end += size
    return end == storage.constants
