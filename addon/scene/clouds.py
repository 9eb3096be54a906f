"""The points of a point cloud, or of a mesh that has nothing but vertices."""

from typing import Any

import numpy as np

from ...core.model.arrays import Array
from ...core.model.cloud import finite_points
from ...core.model.layers import PLAIN_COLOR
from ..scratch import read


def is_cloud(evaluated: Any) -> bool:
    if evaluated.type == "MESH":
        mesh = evaluated.data
        return bool(mesh.vertices) and not mesh.edges and evaluated.instance_type == "NONE"
    return evaluated.type == "POINTCLOUD" and bool(evaluated.data.points)


def read_points(evaluated: Any) -> tuple[Array, Array]:
    """Positions, and the colours of the default colour attribute or else of the material."""
    data = evaluated.data
    positions = read(data.attributes["position"].data, "vector", 3)
    layers = [a for a in data.attributes if a.data_type.endswith("_COLOR") and a.domain == "POINT"]
    default = getattr(data.color_attributes, "default_color_name", "")
    if layers:
        colors = read(min(layers, key=lambda layer: layer.name != default).data, "color", 4)[:, :3]
    else:
        material = evaluated.active_material
        colors = np.full(positions.shape, material.diffuse_color[:3] if material else PLAIN_COLOR)
    return finite_points(evaluated.name, positions, colors)
