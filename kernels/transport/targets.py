"""Cycles bakes only triangles, so each point gets a tiny one that covers one texel: its target."""

from ..jit import Array
from ..rays.surface import float_noise, tangents
from ..threads import parallel_kernel
from ..vector import greater, moved, row, store

TEXEL_SPAN = 1.9  # a target with legs this long covers its texel, and no other texel's centre


@parallel_kernel
def place_targets(
    thread: int, threads: int, points: Array, normals: Array, widths: Array, out: Array
) -> None:
    """Fill `out` (N, 3, 3). Each one's texel is a square around its point."""
    for index in range(thread, len(points), threads):
        point, (tangent, bitangent) = row(points, index), tangents(row(normals, index))
        width = greater(widths[index], 30 * float_noise(point))
        start = moved(moved(point, tangent, -0.5 * width), bitangent, -0.5 * width)
        store(out[index], 0, start)
        store(out[index], 1, moved(start, tangent, TEXEL_SPAN * width))
        store(out[index], 2, moved(start, bitangent, TEXEL_SPAN * width))
