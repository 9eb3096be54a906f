"""One texel of an opaque 4×4 ASTC block with one or two partitions, after the Khronos standard.

A level is a word: bits | base << 4 | first entry << 8. Its numbers are `digit << bits | low bits`,
where the digit has the base 1, 3 or 5, and they index the tables of colours and of weights.
"""

from ..bits import read_bits, word
from ..jit import Array, helper, inlined, int64
from .pages import Codes

# The tables, in words. Those from the trits to the weights hold bytes, and partitions halves.
ASTC_LEVELS, ASTC_TRITS, ASTC_QUINTS, ASTC_COLORS = 0, 21, 85, 117
ASTC_WEIGHTS, ASTC_PARTITIONS, ASTC_SIZE = 419, 455, 967


@helper
def _field(words: Array, block: int, at: int, width: int, backward: bool) -> int:
    """Weights run backward from the block's end. No read leaves the block, whatever it holds."""
    at = min(max(128 - at - width if backward else at, 0), 127 - max(width - 1, 0))
    field, mirrored = read_bits(words, block, at, width), 0
    for bit in range(width):
        mirrored = mirrored << 1 | field >> bit & 1
    return mirrored if backward else field


@inlined
def _length(level: int, count: int) -> int:
    """The bits that `count` numbers take: five trits share 8 bits, and three quints 7."""
    base = level >> 4 & 15
    shared = (8 * count + 4) // 5 if base == 3 else (7 * count + 2) // 3 if base == 5 else 0
    return count * (level & 15) + shared


@helper
def _number(
    words: Array, tables: int, block: int, start: int, level: int, count: int, i: int
) -> int:
    """Number `i` of `count`, unquantized: a colour from bit `start`, or a weight if that is 0."""
    bits, base, backward = level & 15, level >> 4 & 15, start == 0
    group = 5 if base == 3 else 3
    first, packed, filled = i - i % group, 0, 0
    for member in range(first, min(first + group, count)):
        at = _length(level, member) + bits
        width = _length(level, member + 1) - at
        packed |= _field(words, block, start + at, width, backward) << filled
        filled += width
    digits = read_bits(words, tables + (ASTC_TRITS if base == 3 else ASTC_QUINTS), 8 * packed, 8)
    for _ in range(i - first):
        digits //= base
    number = digits % base << bits | _field(words, block, start + _length(level, i), bits, backward)
    table = tables + (ASTC_WEIGHTS if backward else ASTC_COLORS)
    return read_bits(words, table, 8 * ((level >> 8) + number), 8)


@helper
def _weight(
    words: Array, tables: int, block: int, level: int, grid: Codes, texel: int, plane: int
) -> int:
    """From a `grid` of columns, rows and planes, stretched over the block."""
    columns, rows, planes = grid
    x = (342 * (texel & 3) * (columns - 1) + 32) >> 6
    y = (342 * (texel >> 2) * (rows - 1) + 32) >> 6
    both, total = ((x & 15) * (y & 15) + 8) >> 4, 8
    shares = 16 - (x & 15) - (y & 15) + both, (x & 15) - both, (y & 15) - both, both
    for corner in range(4):
        if shares[corner]:
            i = ((x >> 4) + (corner & 1) + ((y >> 4) + (corner >> 1)) * columns) * planes + plane
            count = columns * rows * planes
            total += shares[corner] * _number(words, tables, block, int64(0), level, count, i)
    return total >> 4


@inlined
def _pair(values: int, channel: int, mode: int) -> tuple[int, int]:
    first, second = values >> 16 * channel & 255, values >> 16 * channel + 8 & 255
    if mode & 1:  # a base and a signed offset
        first = first >> 1 | second & 128
        second = first + (second >> 1 & 31) - (second >> 1 & 32)
    return first, second


@helper
def _endpoints(values: int, mode: int, channel: int) -> tuple[int, int]:
    """`values` holds the partition's numbers, a byte each."""
    if mode < 6:
        return values & 255, values >> 8 & 255
    if mode & 2:
        full = values >> 8 * channel & 255
        return full * (values >> 24 & 255) >> 8, full
    rise = 0
    for each in range(3):
        first, second = _pair(values, each, mode)
        rise += second - first
    first, second = _pair(values, channel, mode)
    if rise < 0:  # swapped endpoints say that blue was taken out of red and green
        blue = _pair(values, 2, mode)
        first, second = (second + blue[1]) >> 1, (first + blue[0]) >> 1
    return min(max(first, 0), 255), min(max(second, 0), 255)


@helper
def astc_texel(words: Array, tables: int, block: int, texel: int) -> Codes:
    header = word(words, block)
    if header & 0x1FF == 0x1FC:  # one colour
        rg = word(words, block + 2)
        return rg >> 8 & 255, rg >> 24, word(words, block + 3) >> 8 & 255
    planes, columns = 1 + (header >> 10 & 1), 2 + (header >> 7 & 1) if header & 12 else 4
    grid = columns, 2 + (header >> 5 & 3), planes
    precision = max((header & 3) << 1 | header >> 4 & 1, 2) - 2 + 6 * (header >> 9 & 1)
    weight_level = word(words, tables + ASTC_LEVELS + precision)
    end = 128 - _length(weight_level, grid[0] * grid[1] * planes)

    start, mode, skipped, count = 17, header >> 13 & 15, 0, 0
    if header >> 11 & 1:
        start, modes = 29, header >> 23 & 63
        first = second = modes >> 2
        if modes & 3:
            end -= 2
            modes |= _field(words, block, end, 2, False) << 6
            first = (modes & 3) - 1 + (modes >> 2 & 1) << 2 | modes >> 4 & 3
            second = (modes & 3) - 1 + (modes >> 3 & 1) << 2 | modes >> 6
        later = read_bits(words, tables + ASTC_PARTITIONS, (header >> 13 & 1023) * 16 + texel, 1)
        mode, count = (second, (first >> 2) * 2 + 2) if later else (first, (second >> 2) * 2 + 2)
        skipped = count * later
    count += (mode >> 2) * 2 + 2
    end -= 2 * (planes - 1)
    apart = _field(words, block, end, 2, False) if planes == 2 else 3

    precision = 20
    while precision and _length(word(words, tables + ASTC_LEVELS + precision), count) > end - start:
        precision -= 1
    level, values, color = word(words, tables + ASTC_LEVELS + precision), 0, 0
    for i in range(min((mode >> 2) * 2 + 2, 6)):
        values |= _number(words, tables, block, start, level, count, skipped + i) << 8 * i
    weight = 0
    for channel in range(3):
        if channel == 0 or planes == 2:
            weight = _weight(
                words, tables, block, weight_level, grid, texel, 0 + (channel == apart)
            )
        low, high = _endpoints(values, mode, channel)
        color |= (257 * (low * (64 - weight) + high * weight) + 32) >> 14 << 8 * channel
    return color & 255, color >> 8 & 255, color >> 16
