"""Smoothing values over a graph, as the solution of one sparse linear system."""

from ..jit import Array, inlined, kernel, uint64


@inlined
def _apply(pairs: Array, stiffness: Array, precision: Array, x: Array, out: Array) -> None:
    for node in range(len(x)):
        out[node] = precision[node] * x[node]
    for edge in range(len(pairs)):
        i, j = uint64(pairs[edge, 0]), uint64(pairs[edge, 1])
        pull = stiffness[edge] * (x[i] - x[j])
        out[i] += pull
        out[j] -= pull


@kernel
def relax(
    pairs: Array,
    stiffness: Array,
    precision: Array,
    target: Array,
    steps: int,
    scratch: Array,
    x: Array,
) -> None:
    """Move `x` (N,) toward the least Σ precision·(x − target)² + Σ stiffness·(xᵢ − xⱼ)².

    It takes `steps` of conjugate gradients with a diagonal preconditioner. `pairs` is (E, 2), and
    `scratch` is (4, N).
    """
    scale, residual, direction, product = scratch[0], scratch[1], scratch[2], scratch[3]
    for node in range(len(x)):
        scale[node] = precision[node]
    for edge in range(len(pairs)):
        scale[pairs[edge, 0]] += stiffness[edge]
        scale[pairs[edge, 1]] += stiffness[edge]
    _apply(pairs, stiffness, precision, x, product)
    size = 0.0
    for node in range(len(x)):
        scale[node], residual[node] = (
            1 / scale[node],
            precision[node] * target[node] - product[node],
        )
        direction[node] = residual[node] * scale[node]
        size += residual[node] * direction[node]
    for _ in range(steps):
        _apply(pairs, stiffness, precision, direction, product)
        curvature = following = 0.0
        for node in range(len(x)):
            curvature += direction[node] * product[node]
        if not curvature > 1e-12:
            break
        for node in range(len(x)):
            x[node] += size / curvature * direction[node]
            residual[node] -= size / curvature * product[node]
            following += residual[node] ** 2 * scale[node]
        for node in range(len(x)):
            direction[node] = residual[node] * scale[node] + following / size * direction[node]
        size = following
