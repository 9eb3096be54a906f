"""Which meshes of a lit bake of textures become double-sided, as their backs have other light."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..lighting.anchored import AnchoredCells
from ..model.arrays import Array
from ..model.progress import listed, warn_about
from ..model.scene import Instance, Scene
from ..model.topology import has_flipped_faces

_DOWN = -0.7  # the z of a normal, below which it faces the ground
_UNWATCHED = 0.02  # what a side counts that no player sees, unless it faces down
_SHELTERED = 0.05  # times that, where it sees no sky, as inside a shell
_SEEN_BACK = 0.25  # of a mesh's fronts: less bakes the backs of more walls, for twice the voxels
_SEEN_FLIPS = 0.01  # the same for a mesh with flipped faces, which would be black holes in it


def _sided(instance: Instance, sides: str) -> Instance:
    is_own = instance.options.sides != "auto"
    return instance if is_own else replace(instance, options=replace(instance.options, sides=sides))


def with_sides(scene: Scene, sides: str) -> Scene:
    """For the instances that have not chosen their own."""
    return replace(scene, chosen=tuple(_sided(each, sides) for each in scene.chosen))


def _seen_areas(survey: AnchoredCells, meshes: dict[str, int]) -> Array:
    """Of each mesh's fronts and backs, (meshes, 2). `meshes` has each instance's, by name."""
    tree, faces, own = survey.tree, survey.level.faces, survey.tree.fragment_faces
    is_down = faces.normals[own, :, 2].mean(axis=1) < _DOWN
    unwatched = _UNWATCHED * survey.anchors.sky.clip(_SHELTERED).repeat(tree.counts)
    weights = survey.marks.watched.repeat(tree.counts) + unwatched * ~is_down
    owners = np.array([meshes[name] for name in faces.owner_names])[faces.owners[own]]
    sides, count = 2 * owners + faces.is_back[own], 1 + max(meshes.values())
    return np.bincount(sides, weights * tree.fragment_areas, 2 * count).reshape(-1, 2)


def with_seen_backs(scene: Scene, survey: AnchoredCells) -> Scene:
    """All instances of a mesh get the same choice, so that they still share their voxels."""
    numbers: dict[object, int] = {}
    meshes = {
        each.name: numbers.setdefault(each.options.group or each.surface, len(numbers))
        for each in scene.chosen
    }
    (fronts, backs), has_flips = _seen_areas(survey, meshes).T, cache(has_flipped_faces)
    flipped = [each for each in scene.chosen if has_flips(each.surface)]
    least = np.full(len(fronts), _SEEN_BACK)
    least[[meshes[each.name] for each in flipped]] = _SEEN_FLIPS
    is_double = backs > least * fronts
    if names := [each.name for each in flipped if each.options.sides == "single"]:
        warn_about(
            names,
            f"{listed(names)}: some faces are flipped against their neighbours and may bake black; "
            "recalculate the normals, or set Sides to Auto",
        )
    single = (each for each in scene.chosen if each.options.sides == "single")
    if names := [
        e.name for e in single if fronts[meshes[e.name]] < _SEEN_BACK * backs[meshes[e.name]]
    ]:
        warn_about(
            names, f"the normals of {listed(names)} seem inverted; flip them, or set Sides to Auto"
        )
    chosen = (_sided(e, "double") if is_double[meshes[e.name]] else e for e in scene.chosen)
    return replace(scene, chosen=tuple(chosen))
