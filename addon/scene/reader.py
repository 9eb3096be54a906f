"""From a snapshot to the pipeline's scene."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ...core.model.arrays import Array
from ...core.model.camera import Camera
from ...core.model.cloud import Cloud
from ...core.model.progress import listed, warn_about
from ...core.model.scene import DetailBox, Instance, Scene, Surface, World
from ...core.model.settings import ObjectOptions
from ..cycles.answers import Originals
from ..materials.closures import (
    gloss,
    has_clear_tint,
    has_partial_shadow,
    is_displaced,
    is_see_through,
    sheen,
    translucency,
)
from ..materials.direct import ImageLibrary
from ..materials.nodes import all_nodes, bends_normals, gives_light, node_tree, varies_by_instance
from ..materials.optics import even_emission, optics
from ..materials.surface import SurfaceMaterials
from .displacement import displaced
from .evaluation import Snapshot
from .lamps import read_lamps
from .light_groups import group_of, rendered_world, scatterers, world_group
from .linking import receiver_links, receivers_of
from .motion import stored_choice
from .paths import read_paths
from .units import units_in_a_metre
from .volume_object import volume_matrix


def options_for(owner: Any, given: Mapping[str, ObjectOptions] | None = None) -> ObjectOptions:
    """Those `given` for its name, or else the sidebar's, where the add-on is enabled."""
    if given and owner.name_full in given:
        return given[owner.name_full]
    own = getattr(owner, "dagtex", None)
    if own is None:
        return ObjectOptions()
    return ObjectOptions(
        own.density, own.sides, own.split, own.group, own.direct_light, stored_choice(owner)
    )


def restore_baked_names(snapshot: Snapshot) -> None:
    lists: tuple[list[Any], ...] = snapshot.meshes, snapshot.clouds
    taken = {placed.owner.name_full for own in lists for placed in own}
    claimed: dict[str, Any] = {}  # a duplicate of a renamed object remembers the same name
    for own in lists:
        for index, placed in enumerate(own):
            old = getattr(getattr(placed.owner, "dagtex", None), "baked_as", "")
            if old and old not in taken and claimed.setdefault(old, placed.owner) == placed.owner:
                name = old + placed.name.removeprefix(placed.owner.name_full)
                own[index] = replace(placed, name=name)
                if placed.name in snapshot.at_rest:
                    snapshot.at_rest[name] = snapshot.at_rest.pop(placed.name)


def read_scene(
    snapshot: Snapshot,
    blender_scene: Any,
    chosen: Collection[Any] | None = None,
    options: dict[str, ObjectOptions] | None = None,
) -> Scene:
    """`chosen` holds Blender objects, and None means all. `options` overrides theirs, by name."""
    options_of = partial(options_for, given=options)
    images, varies = ImageLibrary(), cache(varies_by_instance)
    lets_light_pass, is_bumpy = cache(is_see_through), cache(bends_normals)
    shares_behind, moves, gloss_of = cache(translucency), cache(is_displaced), cache(gloss)
    is_blurred = getattr(getattr(blender_scene, "cycles", None), "blur_glossy", 0) > 0
    emits, optics_of = cache(gives_light), cache(partial(optics, is_blurred=is_blurred))
    sheen_of, tints = cache(sheen), cache(has_clear_tint)
    originals = Originals(blender_scene, snapshot)
    links = receiver_links((*snapshot.lamps, *snapshot.meshes))
    surfaces: dict[object, Surface] = {}
    groups: tuple[list[Instance], list[Instance]] = [], []
    flattened = []
    for placed in snapshot.meshes:
        is_chosen = chosen is None or placed.owner in chosen
        if _is_flat(placed.matrix):
            flattened += [placed.name] * is_chosen
            continue
        rest = snapshot.at_rest.get(placed.name, placed.mesh)
        if len(rest.loops) != len(placed.mesh.loops):
            warn_about(
                [placed.name],
                f"{placed.name!r} has other faces at rest, so it is baked as it is posed",
            )
            rest = placed.mesh
        key = rest, placed.materials, any(map(varies, placed.materials)) and placed.name
        if key not in surfaces:
            materials = SurfaceMaterials(replace(placed, mesh=rest), originals, images)
            indices = rest.geometry.material_indices.clip(0, len(placed.materials) - 1)
            see_through = tuple(i for i, m in enumerate(placed.materials) if lets_light_pass(m))
            behind = tuple(map(shares_behind, placed.materials))
            fuzz = tuple(map(sheen_of, placed.materials))
            surfaces[key] = replace(
                rest.geometry,
                material_indices=indices,
                materials=materials.slots(),
                see_through=see_through,
                translucency=behind if np.any(behind) else (),
                gloss=tuple(map(gloss_of, placed.materials)),
                glowing=tuple(i for i, m in enumerate(placed.materials) if emits(m)),
                optics=tuple(map(optics_of, placed.materials)),
                bumpy=tuple(i for i, m in enumerate(placed.materials) if is_bumpy(m)),
                sheen=fuzz if np.any([each[:3] for each in fuzz]) else (),
                tinting=tuple(i for i, m in enumerate(placed.materials) if tints(m)),
            )
        surface = posed = surfaces[key]
        if rest is not placed.mesh:
            # Quads may be cut along other diagonals when posed, so the rest's are kept.
            normals = placed.mesh.corner_normals().take(rest.loops, axis=0)
            posed = replace(surface, vertices=placed.mesh.geometry.vertices, normals=normals)
        if any(map(moves, placed.materials)):
            shape = key, placed.mesh, *np.linalg.norm(placed.matrix[:3, :3], axis=0).round(6)
            if shape not in surfaces:
                surfaces[shape] = displaced(placed, posed, blender_scene)
            posed = surfaces[shape]
        unlit_by = (
            n for n, each in links.items() if not each.applies_to(placed.source, placed.owner)
        )
        groups[not is_chosen].append(
            Instance(
                placed.name,
                surface,
                placed.matrix,
                posed,
                options_of(placed.owner),
                placed.casts_shadow,
                tuple(unlit_by),
                placed.owner.visible_camera
                and placed.source.visible_camera
                and not placed.owner.indirect_only_get(),
                group_of(placed),
                receivers_of(placed),
                placed.owner.visible_diffuse and placed.source.visible_diffuse,
                placed.owner.visible_glossy and placed.source.visible_glossy,
                placed.owner.is_holdout or placed.owner.holdout_get(),
            )
        )
    clouds = tuple(
        Cloud(each.name, *each.points, each.matrix, options_of(each.owner))
        for each in snapshot.clouds
        if (chosen is None or each.owner in chosen)
        and len(each.points[0])
        and not _is_flat(each.matrix)
    )
    if flattened:
        warn_about(flattened, f"skipped for their zero scale: {listed(flattened)}")
    strands = tuple(Instance(s.name, s.tubes, s.matrix, s.tubes) for s in snapshot.strands)
    metre = units_in_a_metre(blender_scene)
    return Scene(
        tuple(groups[0]),
        tuple(groups[1]),
        volume_matrix(),
        clouds,
        strands,
        metre,
        tuple(snapshot.probes),
        read_lamps(snapshot, options_of),
        _world(blender_scene),
        _has_partial_shadows(snapshot),
        scatterers(snapshot),
        read_paths(blender_scene, snapshot),
        _detail_boxes(blender_scene, options_of),
    )


def _detail_boxes(scene: Any, options_of: Callable[[Any], ObjectOptions]) -> tuple[DetailBox, ...]:
    boxes = (
        DetailBox(
            np.array(each.matrix_world) * (*[each.empty_display_size] * 3, 1),
            options_of(each).density,
        )
        for each in scene.objects
        if each.type == "EMPTY" and each.empty_display_type == "CUBE" and not each.hide_render
        if each.instance_type == "NONE"
    )
    return tuple(each for each in boxes if each.density != 1 and not _is_flat(each.matrix))


def _world(scene: Any) -> World | None:
    if not (group := world_group(scene)):
        return None
    world = rendered_world(scene)
    if not getattr(getattr(world, "cycles_visibility", None), "diffuse", True):
        return World(group, (0.0, 0.0, 0.0))
    tree = node_tree(world)
    is_detailed = any(node.type in ("TEX_SKY", "TEX_ENVIRONMENT") for node in all_nodes(tree))
    return World(group, even_emission(world) if tree else tuple(world.color), is_detailed)


def _has_partial_shadows(snapshot: Snapshot) -> bool:
    materials = {m for placed in snapshot.meshes if placed.casts_shadow for m in placed.materials}
    # A lamp at draw time lights the fronts of surfaces, where they lie before any displacement.
    return bool(snapshot.shapeless) or any(
        has_partial_shadow(each) or is_displaced(each) or any(translucency(each))
        for each in materials
    )


def _is_flat(matrix: Array) -> bool:
    return not np.isfinite(matrix).all() or abs(np.linalg.det(matrix[:3, :3])) < 1e-36


def film_exposure(scene: Any) -> float:
    """Cycles multiplies its picture by this, before the view transform."""
    return float(getattr(getattr(scene, "cycles", None), "film_exposure", 1))


def read_camera(scene: Any, graph: Any, size: tuple[int, int]) -> Camera | None:
    """The scene's camera, or else its only one, as importers leave it."""
    cameras = [each for each in scene.objects if each.type == "CAMERA"]
    camera = scene.camera if scene.camera in cameras else cameras[0] if len(cameras) == 1 else None
    if camera is None or camera.data.type not in ("PERSP", "ORTHO"):
        return None
    camera = camera.evaluated_get(graph)
    projection = camera.calc_matrix_camera(graph, x=size[0], y=size[1])
    return Camera(np.array(camera.matrix_world.normalized()), np.array(projection))
