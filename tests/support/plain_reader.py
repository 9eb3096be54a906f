"""A slow reader written from docs/format.md alone, as a check on both it and the kernels."""

import numpy as np


def walk(dag, node, level, corner=(0, 0, 0)):
    """Yield (level, cell) for every value under a node, in stored order."""

    def offset(base, octant, size):
        return tuple(base[axis] + size * (octant >> axis & 1) for axis in range(3))

    if level == 2:
        mask = int(dag[node]) | int(dag[node + 1]) << 32
        for group in range(8):
            start = offset(corner, group, 2)
            bits = mask >> 8 * group & 255
            yield from ((0, offset(start, bit, 1)) for bit in range(8) if bits >> bit & 1)
            if bits:
                yield 1, tuple(c >> 1 for c in start)
    else:
        header = int(dag[node])
        adjacent = header >> 24 if level == 3 else 0
        pointer, leaf = node + (2 if level >= 8 else 1), node - 2 * adjacent.bit_count()
        for slot, octant in enumerate(o for o in range(8) if header >> o & 1):
            if adjacent >> slot & 1:
                child, leaf = leaf, leaf + 2
            else:
                child, pointer = int(dag[pointer]), pointer + 1
            yield from walk(dag, child, level - 1, offset(corner, octant, 1 << level - 1))
    yield level, tuple(c >> level for c in corner)


def page_codes(words, page, channels, wide):
    """All codes of the page that starts at word `page`."""
    words = [int(word) for word in words[page : page + 9000]]
    count, blocks, stride = words[0] >> 16, words[0] & 0x7FFF, channels if wide else 1
    is_fine, as_bytes = words[0] & 0x8000, np.array(words[1 + blocks :], "<u4").view(np.uint8)
    weights = words[1 + blocks + (-(-6 * blocks // 4) if is_fine else blocks * stride) :][:513]
    stream = sum(word << 32 * index for index, word in enumerate(weights))
    codes = []
    for block in range(blocks):
        entry, ends = words[1 + block], words[1 + blocks + block * stride :][:stride]
        length = (words[2 + block] >> 20 if block + 1 < blocks else count) - (entry >> 20)
        low, high = np.array([[word >> shift & 0xFFFF for word in ends] for shift in (0, 16)])
        if is_fine:
            low, high = as_bytes[6 * block :][:6].reshape(2, 3).astype(int)
        elif not wide:
            low, high = _expand(low[0]), _expand(high[0])
        width = entry >> 16 & 15
        for index in range(length):
            weight = stream >> (entry & 0xFFFF) + index * width & (1 << width) - 1
            codes.append(np.rint(low + (high - low) * weight / max((1 << width) - 1, 1)))
    return np.array(codes)


def _expand(color):
    red, green, blue = color >> 11, color >> 5 & 63, color & 31
    return np.array([red << 3 | red >> 2, green << 2 | green >> 4, blue << 3 | blue >> 2])
