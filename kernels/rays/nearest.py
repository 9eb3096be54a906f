"""The nearest of many points, in a balanced k-d tree whose node i has the children 2i and 2i +
1.
"""

from typing import NamedTuple

from ..jit import Array, int64
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import dot, row, subtract


class PointTree(NamedTuple):
    points: Array  # (N, 3) float64, leaf by leaf
    starts: Array  # (leaves + 1,) int64; there are 2^n leaves, and the first is that node
    axes: Array  # (leaves,) int64: across which each inner node is cut
    cuts: Array  # (leaves,) float64: and where


@parallel_kernel
def find_nearest(
    thread: int, threads: int, tree: PointTree, queries: Array, squares: Array, found: Array
) -> None:
    """Fill `found` (Q, k), nearest first, and their squared distances, which start as infinite."""
    query, leaves = thread * BLOCK, len(tree.axes)
    while query < len(queries):
        best, numbers, last = squares[query], found[query], found.shape[1] - 1
        node, came_from = int64(1), int64(0)
        while node:  # each node's place tells its parent, so no stack is needed
            following = node >> 1
            if node >= leaves:
                for index in range(tree.starts[node - leaves], tree.starts[node - leaves + 1]):
                    step = subtract(row(tree.points, index), row(queries, query))
                    square, rank = dot(step, step), last
                    if square < best[last]:
                        while rank and best[rank - 1] > square:
                            best[rank], numbers[rank] = best[rank - 1], numbers[rank - 1]
                            rank -= 1
                        best[rank], numbers[rank] = square, index
            else:
                beyond = queries[query, tree.axes[node]] - tree.cuts[node]
                near = 2 * node + (beyond > 0)
                if came_from < node:
                    following = near
                elif came_from == near and beyond * beyond < best[last]:
                    following = near ^ 1
            node, came_from = following, node
        query = next_for_thread(query, threads)
