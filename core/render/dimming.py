"""How much diffuse light is lost to bumps that are finer than a voxel.

Lambert's law is linear in the normal, so the mean light of many normals is that of their mean,
which is shorter than 1. A normal map is made unit again, and would show too much.
"""

import numpy as np

from ..baked.texture_set import TextureSet
from ..model.arrays import Array, area_vectors, interpolate, lengths
from ..model.scene import Instance

_POINTS = 1024  # on each material
_BYTE_ERROR = 0.01  # in the length of a stored normal: less than this is no sign of bumps
_MAPS = "normal", "orm"
_METALLIC = 2  # its channel in `orm`; a metal has no diffuse light to lose


def bump_dimming(textures: TextureSet, instance: Instance) -> dict[int, float]:
    """A factor for the base colour of each material slot that needs one.

    It is a median, since a crease shortens the normals along it too, and must not become a line.
    """
    surface, factors = instance.surface, {}
    if not {*_MAPS} <= {*textures.maps}:
        return {}
    for slot in surface.bumpy:
        own = surface.usable[surface.material_indices[surface.usable] == slot]
        if not len(own):
            continue
        corners = surface.vertices[surface.triangles[own]]
        points = _even_points(lengths(area_vectors(corners.astype(float))))
        places = (interpolate(each, *points) for each in (corners, surface.normals[own]))
        queries = textures.queries_at(textures.object_indices[instance.name], *places)
        normals, orm = textures.mean_values(_MAPS, queries, "trilinear").values()
        loss = float(np.median((1 - lengths(normals)) * (1 - orm[:, _METALLIC])))
        if loss > _BYTE_ERROR:
            factors[slot] = 1 - loss
    return factors


def _even_points(areas: Array) -> tuple[Array, Array]:
    """Triangles (N,) and barycentrics (N, 2). The same mesh always gets the same ones."""
    random = np.random.default_rng(0)
    triangles = random.choice(len(areas), _POINTS, p=areas / areas.sum())
    return triangles, random.dirichlet((1, 1, 1), _POINTS)[:, :2]
