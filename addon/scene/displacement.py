"""Meshes as Cycles' true displacement leaves them."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.model.arrays import area_vectors, transform_points, unit
from ...core.model.scene import Surface
from ..cycles.stand_in import corner_values
from ..scratch import read
from .evaluation import Placed


def displaced(placed: Placed, posed: Surface, scene: Any) -> Surface:
    """`posed` with its vertices moved. Materials that add no bump get the new shape's normals."""
    in_world = corner_values(placed, list(placed.materials), "POSITION", scene)
    geometry, vertices = placed.mesh.geometry, posed.vertices.copy()
    corners = transform_points(np.linalg.inv(placed.matrix), in_world)[placed.mesh.loops]
    vertices[geometry.triangles[geometry.usable]] = corners[geometry.usable]
    before, after = (area_vectors(each[posed.triangles]) for each in (posed.vertices, vertices))
    turns = np.zeros(vertices.shape)
    np.add.at(turns, posed.triangles, (unit(after) - unit(before))[:, None])
    turns /= np.bincount(posed.triangles.ravel(), minlength=len(turns)).clip(1)[:, None]
    is_flat = ~read(placed.mesh.mesh.polygons, "use_smooth", 1, bool)[placed.mesh.faces]
    normals = np.where(
        is_flat[:, None, None], unit(after)[:, None], posed.normals + turns[posed.triangles]
    )
    has_bump = np.isin(posed.material_indices, posed.bumpy)[:, None, None]
    normals = np.where(has_bump, posed.normals, unit(normals)).astype(np.float32)
    return replace(posed, vertices=vertices, normals=normals)
