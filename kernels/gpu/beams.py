"""Marking the cells of a grid that a lamp's light passes through."""

import math

from ..jit import Array, inlined, kernel


@inlined
def _span(beam: Array, eye: Array, axis: int, near: float, far: float, cells: int) -> range:
    low = eye[axis] + min(near * beam[0, axis], far * beam[0, axis])
    high = eye[axis] + max(near * beam[1, axis], far * beam[1, axis])
    return range(max(math.floor(low), 0), min(math.floor(high) + 1, cells))


@kernel
def mark_beams(eye: Array, beams: Array, depths: Array, is_lit: Array) -> None:
    """A beam (2, 3) is the box around its cross section at a depth of 1, from the `eye`.

    All lengths are in the cells of `is_lit` (z, y, x).
    """
    for index in range(len(beams)):
        beam, steps = beams[index], math.ceil(2 * depths[index])
        for step in range(steps):
            near, far = depths[index] * step / steps, depths[index] * (step + 1) / steps
            for z in _span(beam, eye, 2, near, far, is_lit.shape[0]):
                for y in _span(beam, eye, 1, near, far, is_lit.shape[1]):
                    for x in _span(beam, eye, 0, near, far, is_lit.shape[2]):
                        is_lit[z, y, x] = True
