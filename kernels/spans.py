"""Rows of a triangle, without branches: where three half-planes overlap along one line."""

from .jit import inlined
from .vector import Vector, greater, lesser

# An edge as bounds on p in row q: p ≥ a·q + b and p ≤ c·q + d. One of the two never binds.
Bound = tuple[float, float, float, float]
Outline = tuple[Bound, Bound, Bound]

_SLACK = 1e-9  # so that rounding opens no crack between two triangles


@inlined
def bound_of(edge: Vector) -> Bound:
    """The half-plane `edge` · (p, q, 1) ≥ 0."""
    scale = -1.0 / (edge[0] if edge[0] != 0 else 1e-100)
    slope, offset = edge[1] * scale, edge[2] * scale
    if edge[0] >= 0:
        return slope, offset - _SLACK, 0.0, 1e300
    return 0.0, -1e300, slope, offset + _SLACK


@inlined
def span_of(outline: Outline, q: float, low: float, high: float) -> tuple[float, float]:
    """The part of [low, high] in row `q` that is inside; it is empty if low > high."""
    a, b, c = outline
    return (
        greater(greater(a[0] * q + a[1], b[0] * q + b[1]), greater(c[0] * q + c[1], low)),
        lesser(lesser(a[2] * q + a[3], b[2] * q + b[3]), lesser(c[2] * q + c[3], high)),
    )
