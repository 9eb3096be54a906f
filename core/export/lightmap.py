"""A bake resampled into an ordinary lightmap, over a second set of UVs in `scene.glb`."""

import io
from typing import NamedTuple

import numpy as np

from ...kernels.texture.lookup import Queries
from ...kernels.texture.records import ANY_PART
from ..baked.texture_set import TextureSet
from ..lighting.faces import light_sources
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
from .glb_edits import free_second_uvs, texture_uses
from .lightmap_charts import LIGHTMAP_UVS, Triangles, unwrapped, visible_pieces

_MARGIN = 4  # texels
_PAINTED = ("base_color", "alpha", "emission")
_GLOW_STRENGTH = "KHR_materials_emissive_strength"


class _Piece(NamedTuple):
    name: str  # of its object
    primitive: Json  # to be filled
    triangles: Triangles
    has_alpha: bool  # that was baked


def add_lightmap(
    glb: Glb, scene: Scene, textures: TextureSet, materials: TextureSet | None, side: int
) -> Array:
    """Give each baked node a mesh of its own with `TEXCOORD_1`.

    Returns the light as RGBA (height, width, 4), top row first. Colour, alpha and emission that
    were baked, into `textures` or `materials`, become textures over the same UVs.
    """
    free_second_uvs(glb)
    labels = {
        each.name: np.full(len(each.surface.usable), n) for n, each in enumerate(scene.instances)
    }
    space = OpenSpace(Obstacles.of(scene, labels).bvh, Extent.of(scene))
    pieces = _visible(glb, scene, space)
    if not pieces:
        raise DagTexError("the bake has no still mesh to put a lightmap on")
    charted, size = unwrapped([each.triangles for each in pieces], space, side)
    pieces = [each._replace(triangles=own) for each, own in zip(pieces, charted, strict=True)]
    for piece in pieces:
        _write(glb, piece)
    source = materials or textures
    if painted := [each for each in pieces if each.name in source.object_indices]:
        layers = [each for each in _PAINTED if each in source.maps]
        _paint(glb, painted, {each: _resampled(source, each, painted, size) for each in layers})
    for piece in (each for each in pieces if "material" in each.primitive):
        glb.all("materials")[piece.primitive["material"]]["doubleSided"] = False
    return _resampled(textures, "light", pieces, size)


def _visible(glb: Glb, scene: Scene, space: OpenSpace) -> list[_Piece]:
    """Gives each baked node a new mesh, whose primitives are those of the pieces."""
    numbers = {each.name: number for number, each in enumerate(scene.instances)}
    sources, pieces = light_sources(scene, space.extent), []
    for node, record in list(glb.records()):
        if is_deformed(glb, node):
            del node["extras"]["dagtex"]
            continue
        name, primitives = record["name"], []
        for primitive in glb.primitives(node):
            indices = glb.read(primitive["indices"]).reshape(-1, 3)
            corners = {
                key: glb.read(accessor)[indices]
                for key, accessor in primitive["attributes"].items()
                if key.startswith(("POSITION", "NORMAL", "TANGENT", "TEXCOORD", "COLOR"))
            }
            whole = Triangles(corners, scene.by_name[name].matrix @ FROM_GLTF)
            visible = visible_pieces(whole, space, numbers[name], sources)
            if len(visible.in_world):
                primitives.append(
                    {key: primitive[key] for key in ("material",) if key in primitive}
                )
                pieces.append(_Piece(name, primitives[-1], visible, record["has_alpha"]))
        del node["mesh"]
        if primitives:
            node["mesh"] = glb.add("meshes", {"primitives": primitives})
    return pieces


def is_deformed(glb: Glb, node: Json) -> bool:
    return "skin" in node or any("targets" in each for each in glb.primitives(node))


def _write(glb: Glb, piece: _Piece) -> None:
    uvs = piece.triangles.corners[LIGHTMAP_UVS]
    corners = {"TEXCOORD_0": uvs, **piece.triangles.corners}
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
    textures: TextureSet, layer: str, pieces: list[_Piece], size: tuple[int, int]
) -> Array:
    """Each texel is the mean of 2×2 points, and of the centres of the triangles in it.

    So a chart that is smaller than a texel has its value too.
    """
    objects, positions, normals = [], [], []
    for name, _, triangles, _ in pieces:
        objects.append(np.full(len(triangles.in_world), index := textures.object_indices[name]))
        to_grid = as_square(textures.to_grid[index]) @ FROM_GLTF
        positions.append(transform_points(to_grid, triangles.corners["POSITION"]))
        normals.append(transform_normals(to_grid, triangles.corners["NORMAL"].astype(float)))
    uvs = [each.triangles.corners[LIGHTMAP_UVS] for each in pieces]
    owners, points, facing, places = map(np.concatenate, (objects, positions, normals, uvs))
    (width, height), sums = size, np.zeros((size[0] * size[1], 4))

    def add(texels: Array, queries: Queries) -> None:
        values = textures.look_up([layer], queries, "quadlinear")[layer]
        colors = np.broadcast_to(values.reshape(len(texels), -1), (len(texels), 3))
        for channel, column in enumerate((*colors.T, None)):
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


def _add_texture(glb: Glb, colors: Array, alpha: Array | None = None) -> int:
    encoded, file = linear_to_srgb(colors[..., :3].clip(0, 1)), io.BytesIO()
    pixels = encoded if alpha is None else np.dstack((encoded, alpha[..., 0].clip(0, 1)))
    library("PIL.Image").fromarray(np.rint(255 * pixels).astype(np.uint8)).save(file, "PNG")
    image = {"bufferView": glb.add_view(file.getvalue()), "mimeType": "image/png"}
    return glb.add("textures", {"source": glb.add("images", image)})


def _is_cutout(alpha: Array) -> bool:
    """Blending has to be sorted, so it is kept for alpha that is seldom near 0 or 1."""
    return bool(
        ((alpha[..., 0] > 0.1) & (alpha[..., 0] < 0.9)).sum() < (alpha[..., 0] <= 0.1).sum()
    )


def _paint(glb: Glb, pieces: list[_Piece], images: dict[str, Array]) -> None:
    """`images` has some of the `_PAINTED` layers."""
    strength = float(images["emission"][..., :3].max()) if "emission" in images else 0
    glow = _add_texture(glb, images["emission"] / strength) if strength > 0 else None
    alpha, color = images.get("alpha"), None
    if "base_color" in images:
        color = _add_texture(glb, images["base_color"], alpha)
    if color is None and glow is None:
        return
    for number in {each.primitive["material"] for each in pieces}:
        material = glb.all("materials")[number]
        own = [each for each in pieces if each.primitive["material"] == number]
        # Not every engine lets a colour use the second set of UVs, so it takes a free first set.
        uv_set = int(any(texture_uses(material)))
        for table in (each.primitive["attributes"] for each in own):
            table[f"TEXCOORD_{uv_set}"] = table[LIGHTMAP_UVS]
        if color is not None:
            factors = material.setdefault("pbrMetallicRoughness", {})
            factors.update(baseColorTexture={"index": color, "texCoord": uv_set}, metallicFactor=0)
        if color is not None and any(each.has_alpha for each in own):
            material["alphaMode"] = "MASK" if alpha is not None and _is_cutout(alpha) else "BLEND"
        if glow is not None:
            material["emissiveTexture"] = {"index": glow, "texCoord": uv_set}
            material["emissiveFactor"] = [1, 1, 1]
            material.setdefault("extensions", {})[_GLOW_STRENGTH] = {"emissiveStrength": strength}
            glb.uses(_GLOW_STRENGTH)
