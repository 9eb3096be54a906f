"""A page of variable-weight blocks (VWS): runs of values on a line between two endpoints.

    | values << 16 + FINE_PAGE + blocks |  block words…  |  endpoints…  |  weights…  |

    block word      first value << 20 | weight width << 16 | first weight bit
    endpoints       in a wide layer, a word for each channel: two 16-bit codes
                    in a fine page, 48 bits: two RGB888 colours, red lowest
                    otherwise, as versions 1 and 2 wrote them, a word: two RGB565, red highest

The first endpoint is in the low half. A block of weight width 0 is its first endpoint.
"""

from ..bits import read_bits, word, write_bits
from ..jit import Array, inlined
from .pages import FINE_PAGE, Codes, expand_565

MAX_WIDTH = 8
_FINE_BITS = 24  # of one endpoint


@inlined
def page_header(values: int, blocks: int, wide: bool) -> int:
    return values << 16 | (0 if wide else FINE_PAGE) | blocks


@inlined
def block_count(header: int) -> int:
    return header & FINE_PAGE - 1


@inlined
def endpoint_bits(header: int, channels: int, wide: bool) -> int:
    """Of each block of the page that starts with this word."""
    return 2 * _FINE_BITS if header & FINE_PAGE else 32 * channels if wide else 32


@inlined
def words_before_weights(header: int, channels: int, wide: bool) -> int:
    blocks = block_count(header)
    return 1 + blocks + (blocks * endpoint_bits(header, channels, wide) + 31 >> 5)


@inlined
def _bytes_of(color: int) -> Codes:
    return color & 255, color >> 8 & 255, color >> 16


@inlined
def read_endpoints(
    words: Array, page: int, block: int, channels: int, wide: bool
) -> tuple[Codes, Codes]:
    """Channels that the layer lacks are 0."""
    header = word(words, page)
    first = page + 1 + block_count(header)
    if header & FINE_PAGE:
        low = read_bits(words, first, 2 * block * _FINE_BITS, _FINE_BITS)
        high = read_bits(words, first, (2 * block + 1) * _FINE_BITS, _FINE_BITS)
        return _bytes_of(low), _bytes_of(high)
    if not wide:
        return expand_565(word(words, first + block)), expand_565(word(words, first + block) >> 16)
    red = word(words, first + block * channels)
    green = word(words, first + block * channels + 1) if channels > 1 else 0
    blue = word(words, first + block * channels + 2) if channels > 2 else 0
    return (red & 0xFFFF, green & 0xFFFF, blue & 0xFFFF), (red >> 16, green >> 16, blue >> 16)


@inlined
def write_endpoints(words: Array, page: int, block: int, channels: int, pairs: Array) -> None:
    """Into zeroed words, after the page's header. `pairs` (6,) has the first, then the second."""
    header = word(words, page)
    first = page + 1 + block_count(header)
    for channel in range(channels):
        low, high = int(pairs[channel]), int(pairs[3 + channel])
        if header & FINE_PAGE:
            write_bits(words, first, 2 * block * _FINE_BITS + 8 * channel, low)
            write_bits(words, first, (2 * block + 1) * _FINE_BITS + 8 * channel, high)
        else:
            words[first + block * channels + channel] = low | high << 16
