"""Loose parts of a mesh, by union-find."""

from ..jit import Array, inlined, kernel


@inlined
def _find(parents: Array, vertex: int) -> int:
    while parents[vertex] != vertex:
        parents[vertex] = parents[parents[vertex]]
        vertex = parents[vertex]
    return vertex


@kernel
def label_loose_parts(triangles: Array, parents: Array, labels: Array) -> None:
    """Give joined triangles one label. `parents` starts as each vertex's own index."""
    for triangle in range(len(triangles)):
        for index in range(1, 3):
            other = _find(parents, triangles[triangle, index])
            parents[other] = _find(parents, triangles[triangle, 0])
    for triangle in range(len(triangles)):
        labels[triangle] = _find(parents, triangles[triangle, 0])
