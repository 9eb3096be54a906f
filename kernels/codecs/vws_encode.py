"""Choosing a page's blocks, greedily or by least total size, and packing them."""

import math

from ..bits import write_bits
from ..jit import Array, helper, inlined
from ..threads import parallel_kernel
from ..vector import Vector, row, subtract
from .pages import PAGE_VALUES
from .vws_fit import Target, longest_block, nearest_weight, refitted, sum_moments, weight_axes
from .vws_page import endpoint_bits, page_header, words_before_weights, write_endpoints

MOST_PAGE_WORDS = 1 + PAGE_VALUES * 4 + PAGE_VALUES // 4

# Row i of a plan is the cheapest known block that ends before value i.
_COST, _FIRST, _WIDTH, _LOW, _HIGH, _OPEN, _NEXT = 0, 1, 2, 3, 6, 9, 10
PLAN_SIZE = 11


@inlined
def _header_bits(target: Target) -> float:
    """What a block costs besides its weights."""
    return 32.0 + endpoint_bits(page_header(0, 0, target.wide), target.channels, target.wide)


@inlined
def _note(plan: Array, end: int, first: int, width: int, low: Vector, high: Vector) -> None:
    plan[end, _FIRST], plan[end, _WIDTH] = first, width
    for channel in range(3):
        plan[end, _LOW + channel], plan[end, _HIGH + channel] = low[channel], high[channel]


@helper
def _plan_greedily(values: Array, moments: Array, target: Target, plan: Array) -> None:
    """From each boundary, take the block with the fewest bits a value."""
    header = _header_bits(target)
    first = 0
    while first < len(values):
        rate, end, wanted = math.inf, first, first + 1
        for width in range(target.least_width, target.most_width + 1):
            if width >= rate:
                break
            wanted = max(wanted, first + int(header / (rate - width)) + 1)
            if wanted > len(values):
                break
            reach, low, high = longest_block(values, moments, first, wanted, width, target)
            if reach >= wanted:
                rate, end = width + header / (reach - first), reach
                _note(plan, end, first, width, low, high)
        first = end


@helper
def _plan_shortest(values: Array, moments: Array, target: Target, plan: Array) -> None:
    """A shortest path. Any prefix of a block is a block, so each fit prices all that it covers.

    New blocks start only where a fit ended, or where the cheapest way to arrive changes.
    """
    header = _header_bits(target)
    for index in range(len(values) + 1):
        plan[index, _COST], plan[index, _OPEN] = (math.inf, 0.0) if index else (0.0, 1.0)
    for first in range(len(values)):
        if not plan[first, _OPEN]:
            continue
        base, wanted = plan[first, _COST] + header, first + 1
        for width in range(target.least_width, target.most_width + 1):
            while wanted <= len(values) and base + (wanted - first) * width >= plan[wanted, _COST]:
                wanted += 1
            if wanted > len(values):
                break
            reach, low, high = longest_block(values, moments, first, wanted, width, target)
            for end in range(wanted, reach + 1):
                cost = base + (end - first) * width
                if cost < plan[end, _COST]:
                    plan[end, _COST], plan[end, _OPEN] = cost, end == reach or end % 4 == 0
                    _note(plan, end, first, width, low, high)
            wanted = max(wanted, reach + 1)


@helper
def _pack(values: Array, plan: Array, target: Target, page: Array) -> int:
    blocks, end = 0, len(values)
    while end:
        first = int(plan[end, _FIRST])
        plan[first, _NEXT] = end
        blocks, end = blocks + 1, first
    page[0] = header = page_header(len(values), blocks, target.wide)
    weights = words_before_weights(header, target.channels, target.wide)
    for at in range(1 + blocks, weights + len(values) // 4 + 1):
        page[at] = 0
    first = bit = 0
    for block in range(blocks):
        end = int(plan[first, _NEXT])
        width = int(plan[end, _WIDTH])
        low = plan[end, _LOW], plan[end, _LOW + 1], plan[end, _LOW + 2]
        high = plan[end, _HIGH], plan[end, _HIGH + 1], plan[end, _HIGH + 2]
        low, high = refitted(values[:end], first, low, high, width, target)
        _note(plan, end, first, width, low, high)
        page[1 + block] = first << 20 | width << 16 | bit
        write_endpoints(page, 0, block, target.channels, plan[end, _LOW:])
        _, projection, steps = weight_axes(low, high, width)
        for index in range(first, end if width else first):
            weight = nearest_weight(subtract(row(values, index), low), projection, steps)
            write_bits(page, weights, bit, int(weight))
            bit += width
        first = end
    return weights + (bit + 31) // 32


@parallel_kernel
def encode_pages(
    thread: int,
    threads: int,
    codes: Array,
    target: Target,
    buffers: Array,
    moments: Array,
    plans: Array,
    pages: Array,
    sizes: Array,
) -> None:
    """Encode `codes` (n, channels) into the rows of `pages`, and give their sizes in words.

    `buffers`, `moments` and `plans` are zeroed scratch space, one for each thread.
    """
    for page in range(thread, len(pages), threads):
        first, plan = page * PAGE_VALUES, plans[thread]
        values = buffers[thread, : len(codes) - first]
        for index in range(len(values)):
            for channel in range(target.channels):
                values[index, channel] = codes[first + index, channel]
        sum_moments(values, moments[thread])
        if target.thorough:
            _plan_shortest(values, moments[thread], target, plan)
        else:
            _plan_greedily(values, moments[thread], target, plan)
        sizes[page] = _pack(values, plan, target, pages[page])
