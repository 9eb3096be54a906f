"""Probes as Godot's `LightmapGIData` has them: points, tetrahedra, and a tree to find one.

Space is halved again and again where the light is not yet linear, as at walls. Each box is then six
tetrahedra about its diagonal. One more, of the last four points, has all that is outside.
"""

from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, row_keys
from ..model.srgb import LUMA
from .harmonics import AirHarmonics

_CORNERS = np.array(list(product((0, 1), repeat=3)))  # corner n has x, y and z in bits 4, 2 and 1
_TESTS = np.array([(1, 1, 1), (1, 3, 3), (3, 1, 3), (3, 3, 1)]) / 4  # where a box is checked
_BOXES_AN_AIR_CELL, _BOXES = 3, (500, 24_000)  # more leak less light through walls
_FIRST_BOXES = 64  # split whatever their error, which a few points may miss
_GOOD_ENOUGH = 0.04  # of a box's light
_MARGIN = 0.04  # of the box, as Godot fades probes out toward its bounds
_AROUND_ALL = 3e4 * np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
# A point lies in the tetrahedron of the order of its x, y and z within the box.
_ORDERS = list(permutations(range(3)))
_TETRAHEDRA = np.array([(0, 4 >> a, (4 >> a) + (4 >> b), 7) for a, b, _ in _ORDERS])
# Five nodes find that order: is one axis greater than another, and where to go if so and if not.
_QUESTIONS = ((0, 1, 1, 2), (1, 2, -1, 3), (0, 2, -3, 4), (0, 2, -2, -5), (1, 2, -4, -6))


class ProbeTree(NamedTuple):
    points: Array  # (P, 3) float32
    harmonics: Array  # (light groups, P, 9, 3)
    tetrahedra: Array  # (T, 4) int32
    nodes: Array  # (N, 6) int32: a plane's four floats; the node over it and under it, or -1 - T


def _shared(points: Array) -> tuple[Array, Array]:
    """The distinct ones of points (…, 3), and which of them each is."""
    flat = np.ascontiguousarray(points.reshape(-1, 3))
    _, firsts, numbers = np.unique(row_keys(flat), True, True)
    return flat[firsts], numbers.reshape(points.shape[:-1])


def _errors(air: AirHarmonics, lows: Array, sizes: Array, dark: float) -> Array:
    """How far the light in each box is from a blend of its corners', as a share of it."""
    points, numbers = _shared(lows[:, None] + sizes[:, None] * np.vstack((_CORNERS, _TESTS)))
    light = (air.at(points).sum(axis=0)[:, :4] @ LUMA)[numbers]
    blends = np.where(_CORNERS, _TESTS[:, None], 1 - _TESTS[:, None]).prod(axis=2) @ light[:, :8]
    misses = np.abs(blends - light[:, 8:]).max(axis=2) / (light[:, 8:, 0] + dark)
    return misses.max(axis=1).clip(max=1)


def _boxes(air: AirHarmonics) -> tuple[Array, Array, Array]:
    """Each node's low corner, its size, and its first child, or 0."""
    # Whole numbers of a power of two, so that boxes agree exactly on the corners that they share.
    unit = 2.0 ** np.floor(np.log2((air.high - air.low).max() / 4096))
    margin = _MARGIN * (air.high - air.low)
    lows, sizes = (unit * np.ceil(e / unit)[None] for e in (air.low - margin, margin * 2))
    sizes += unit * np.ceil((air.high - air.low) / unit)
    dark = 0.1 * float(np.median(air.grid(500).sum(axis=0)[..., 0, :] @ LUMA)) + 1e-6
    most = int(np.clip(_BOXES_AN_AIR_CELL * air.cells, *_BOXES))
    children, wants = np.zeros(1, np.int64), np.ones(1)
    while count := min(np.count_nonzero(wants > wants.max() / 3), most - (len(lows) + 1) // 2):
        split = np.argsort(-wants, kind="stable")[:count]
        children[split], wants[split] = len(lows) + 2 * np.arange(count), 0
        step = sizes[split] / 2 * np.eye(3)[sizes[split].argmax(axis=1)]
        starts = np.stack((lows[split], lows[split] + step), axis=1).reshape(-1, 3)
        halves = (sizes[split] - step).repeat(2, axis=0)
        is_early = len(lows) < _FIRST_BOXES
        errors = np.ones(len(starts)) if is_early else _errors(air, starts, halves, dark)
        gains = (errors > _GOOD_ENOUGH) * errors * halves.prod(axis=1)
        lows, sizes = np.vstack((lows, starts)), np.vstack((sizes, halves))
        children, wants = np.append(children, np.zeros(2 * count, int)), np.append(wants, gains)
    return lows, sizes, children


def probe_tree(air: AirHarmonics) -> ProbeTree:
    lows, sizes, children = _boxes(air)
    inner, leaves = np.flatnonzero(children), np.flatnonzero(children == 0)
    numbers = np.empty(len(lows), np.int64)
    numbers[inner], numbers[leaves] = np.arange(len(inner)), len(inner) + 5 * np.arange(len(leaves))
    planes = np.empty((len(inner) + 5 * len(leaves), 4))
    links = np.empty((len(planes), 2), np.int32)
    normals = np.eye(3)[sizes[inner].argmax(axis=1)]
    planes[: len(inner)] = np.column_stack((normals, (normals * lows[children[inner] + 1]).sum(1)))
    links[: len(inner)] = numbers[children[inner, None] + (1, 0)]
    for node, (greater, lesser, *answers) in enumerate(_QUESTIONS):
        normals = (np.eye(3)[greater] - np.eye(3)[lesser]) / sizes[leaves]
        own = numbers[leaves] + node
        planes[own] = np.column_stack((normals, (normals * lows[leaves]).sum(axis=1)))
        for side, answer in enumerate(answers):
            first = numbers[leaves] if answer > 0 else -6 * np.arange(len(leaves))
            links[own, side] = first + answer
    points, corners = _shared(lows[leaves, None] + sizes[leaves, None] * _CORNERS)
    tetrahedra = np.vstack((corners[:, _TETRAHEDRA].reshape(-1, 4), len(points) + np.arange(4)))
    # Six planes come first, and send all that is beyond the bounds to the last tetrahedron.
    walls = np.column_stack((np.vstack((-np.eye(3), np.eye(3))), [*-lows[0], *lows[0] + sizes[0]]))
    exits = np.column_stack((np.full(6, -len(tetrahedra)), 1 + np.arange(6)))
    planes, links = np.vstack((walls, planes)), np.vstack((exits, links + 6 * (links >= 0)))
    return ProbeTree(
        np.vstack((points, lows[0] + _AROUND_ALL)).astype(np.float32),
        np.concatenate((air.at(points), air.outside()[:, None].repeat(4, axis=1)), axis=1),
        tetrahedra.astype(np.int32),
        np.hstack((planes.astype(np.float32).view(np.int32), links.astype(np.int32))),
    )
