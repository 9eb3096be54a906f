"""A bake resampled into an ordinary lightmap, over a second set of UVs in `scene.glb`."""

import io
from typing import NamedTuple

import numpy as np

from ...kernels.texture.lookup import Queries
from ...kernels.texture.records import ANY_PART
from ..baked.texture_set import TextureSet
from ..lighting.open_space import OpenSpace
from ..model.arrays import Array, as_square, row_keys, transform_normals, transform_points, unit
from ..model.errors import DagTexError
from ..model.extent import Extent
from ..model.scene import Scene
from ..model.srgb import linear_to_srgb
from ..rays.obstacles import Obstacles
from ..render.gbuffer import blank_queries
from ..render.uv_image import covered_texels, dilated
from ..system.libraries import library
from .glb import FROM_GLTF, Glb, Json
from .lightmap_charts import Triangles, unwrapped, visible_pieces

_MARGIN = 4  # texels


class _Piece(NamedTuple):
    name: str  # of its object
    primitive: Json  # to be filled
    triangles: Triangles


def add_lightmap(
    glb: Glb, scene: Scene, textures: TextureSet, materials: TextureSet | None, side: int
) -> Array:
    """Give each baked node a mesh of its own with `TEXCOORD_1`.

    Returns the light as RGBA (height, width, 4), top row first. Colours that were baked, into
    `textures` or `materials`, become a texture over the same UVs.
    """
    numbers = {each.name: number for number, each in enumerate(scene.instances)}
    labels = {
        each.name: np.full(len(each.surface.usable), numbers[each.name]) for each in scene.instances
    }
    space, pieces = OpenSpace(Obstacles.of(scene, labels).bvh, Extent.of(scene)), []
    for node, record in list(glb.records()):
        if is_deformed(glb, node):
            del node["extras"]["dagtex"]
            continue
        name, primitives = record["name"], []
        for primitive in glb.primitives(node):
            indices = glb.read(primitive["indices"]).reshape(-1, 3)
            corners = {
                n: glb.read(a)[indices]
                for n, a in primitive["attributes"].items()
                if n[0] in "PNTC"
            }
            whole = Triangles(corners, scene.by_name[name].matrix @ FROM_GLTF)
            visible = visible_pieces(whole, space, numbers[name], np.empty((0, 3)))
            if len(visible.in_world):
                primitives.append(
                    {key: primitive[key] for key in ("material",) if key in primitive}
                )
                pieces.append(_Piece(name, primitives[-1], visible))
        del node["mesh"]
        if primitives:
            node["mesh"] = glb.add("meshes", {"primitives": primitives})
    if not pieces:
        raise DagTexError("the bake has no still mesh to put a lightmap on")
    uvs, size = unwrapped([each.triangles for each in pieces], space, side)
    for piece, own in zip(pieces, uvs, strict=True):
        _write(glb, piece, own)
    colors = materials or (textures if "base_color" in textures.maps else None)
    painted = [i for i, each in enumerate(pieces) if colors and each.name in colors.object_indices]
    if colors and painted:
        own_pieces, own_uvs = [pieces[i] for i in painted], [uvs[i] for i in painted]
        _paint(glb, own_pieces, _resampled(colors, "base_color", own_pieces, own_uvs, size))
    for piece in (each for each in pieces if "material" in each.primitive):
        glb.all("materials")[piece.primitive["material"]]["doubleSided"] = False
    return _resampled(textures, "light", pieces, uvs, size)


def is_deformed(glb: Glb, node: Json) -> bool:
    return "skin" in node or any("targets" in each for each in glb.primitives(node))


def _write(glb: Glb, piece: _Piece, uvs: Array) -> None:
    corners = {"TEXCOORD_0": uvs, **piece.triangles.corners, "TEXCOORD_1": uvs}
    rows = {
        name: values.reshape(3 * len(uvs), -1).astype(np.float32)
        for name, values in corners.items()
    }
    for name, values in rows.items():
        if name in ("NORMAL", "TANGENT"):
            values[:, :3], values[:, 3:] = unit(values[:, :3]), np.where(values[:, 3:] < 0, -1, 1)
        if name.startswith("COLOR"):
            values.clip(0, 1, out=values)
    _, firsts, indices = np.unique(row_keys(np.hstack(list(rows.values()))), True, True)
    attributes = {name: glb.add_attribute(values[firsts]) for name, values in rows.items()}
    piece.primitive.update(attributes=attributes, indices=glb.add_indices(indices))


def _resampled(
    textures: TextureSet, layer: str, pieces: list[_Piece], uvs: list[Array], size: tuple[int, int]
) -> Array:
    """Each texel is the mean of 2×2 points, and of the centres of the triangles in it.

    So a chart that is smaller than a texel has its value too.
    """
    objects, positions, normals = [], [], []
    for name, _, triangles in pieces:
        objects.append(np.full(len(triangles.in_world), index := textures.object_indices[name]))
        to_grid = as_square(textures.to_grid[index]) @ FROM_GLTF
        positions.append(transform_points(to_grid, triangles.corners["POSITION"]))
        normals.append(transform_normals(to_grid, triangles.corners["NORMAL"].astype(float)))
    owners, points, facing, places = map(np.concatenate, (objects, positions, normals, uvs))
    (width, height), sums = size, np.zeros((size[0] * size[1], 4))

    def add(texels: Array, queries: Queries) -> None:
        values = textures.look_up([layer], queries, "quadlinear")[layer]
        for channel, column in enumerate((*values.T, None)):
            sums[:, channel] += np.bincount(texels, column, len(sums))

    for shift in np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) / 4:
        texels, found, queries = covered_texels(places + shift / size, size, points, facing)
        queries.objects[:] = owners[found]
        add(texels, queries._replace(dx=queries.dx / 2, dy=queries.dy / 2))
    centres = blank_queries(owners, np.full(len(owners), ANY_PART))
    centres.positions[:], centres.normals[:] = points.mean(axis=1), unit(facing.mean(axis=1))
    centres.dx[:] = centres.dy[:] = 0
    add(
        (places.mean(axis=1) * size).astype(int).clip(0, (width - 1, height - 1)) @ (1, width),
        centres,
    )
    image = dilated(
        (sums / sums[:, 3:].clip(1)).reshape(height, width, 4).astype(np.float32), _MARGIN
    )
    image[..., 3] = 1
    return image


def _paint(glb: Glb, pieces: list[_Piece], colors: Array) -> None:
    file = io.BytesIO()
    pixels = np.rint(255 * linear_to_srgb(colors[..., :3].clip(0, 1))).astype(np.uint8)
    library("PIL.Image").fromarray(pixels).save(file, "PNG")
    image = glb.add(
        "images", {"bufferView": glb.add_view(file.getvalue()), "mimeType": "image/png"}
    )
    texture = {"index": glb.add("textures", {"source": image}), "texCoord": 0}
    for _, primitive, _ in pieces:
        # Not every engine lets a colour use the second set of UVs.
        primitive["attributes"]["TEXCOORD_0"] = primitive["attributes"]["TEXCOORD_1"]
        factors = glb.all("materials")[primitive["material"]].setdefault("pbrMetallicRoughness", {})
        factors.update(baseColorTexture=texture, metallicFactor=0)
