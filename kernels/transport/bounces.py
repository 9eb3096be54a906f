"""What the rays between patches tell: the light after each bounce, and where it comes from."""

from ..jit import Array, inlined, kernel, uint64
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import Vector, corner, moved, row, store, subtract
from .color import BLACK, added, strength, tinted
from .gather import BIN, DEPTH, DIRECT_THERE, EMITTER, PATCH, STRENGTH, Links
from .patches import NONE

SQUARES, HITS = 3, 4  # after the RGB sum of a patch's direct light
TRIED, REACHED = range(2)


@inlined
def _direct_there(links: Links, link: int) -> Vector:
    return row(links.colors[:, 3 * DIRECT_THERE :], link)


@parallel_kernel
def add_bounce(
    thread: int, threads: int, links: Links, starts: Array, own: Array, bounce: int, light: Array
) -> None:
    """Fill column `bounce` of `light` from those before it.

    Patch i has the links `starts[i]:starts[i + 1]`, which found `own[i]` on their way.
    """
    patch = thread * BLOCK
    while patch < len(own):
        total: Vector = BLACK
        for link in range(starts[patch], starts[patch + 1]):
            other, left = (
                links.integers[uint64(link), PATCH],
                bounce - links.integers[uint64(link), DEPTH],
            )
            if other != NONE and left >= 0:
                total = added(total, tinted(row(links.colors, link), corner(light, other, left)))
            elif other != NONE:  # it took too many bounces, but `own` has the light at its end
                total = subtract(total, tinted(row(links.colors, link), _direct_there(links, link)))
        count = max(starts[patch + 1] - starts[patch], 1)
        store(light[patch], bounce, moved(row(own, patch), total, 1 / count))
        patch = next_for_thread(patch, threads)


@kernel
def tally(
    links: Links,
    starts: Array,
    zones: Array,
    rest: Array,
    direct: Array,
    emitters: Array,
    bins: Array,
) -> None:
    """Add up what links found: `direct` (P, 5), `emitters` (Z, L, 2) and `bins` (Z, bins).

    `zones` gives each patch its zone, and `rest` (P, 3) the light that links to it have not
    counted.
    """
    for patch in range(len(zones)):
        for link in range(starts[patch], starts[patch + 1]):
            integers, colors = links.integers[link], links.colors[link]
            other, found = integers[PATCH], colors[3 * STRENGTH] + 0.0
            if other != NONE:
                found += strength(tinted(row(links.colors, link), row(rest, other)))
                light = _direct_there(links, link)
                store(direct, other, added(row(direct, other), light))
                direct[other, SQUARES] += strength(light) ** 2
                direct[other, HITS] += 1
                if integers[EMITTER] != NONE:
                    emitters[zones[other], integers[EMITTER], TRIED] += 1
                    emitters[zones[other], integers[EMITTER], REACHED] += strength(light) > 0
            bins[zones[patch], integers[BIN]] += found
