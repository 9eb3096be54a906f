"""Baking chosen objects again into an earlier bake, whose other objects stay as they are."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from ...kernels.codecs.pages import PAGE_VALUES
from ..baked.assemble import assemble
from ..baked.disassemble import meshes_of
from ..baked.texture_set import TextureSet
from ..codecs.codec import Pages
from ..model.errors import DagTexError
from ..model.scene import Instance, Scene
from ..model.settings import COMPRESSION_SETTINGS, SIZE_SETTINGS, BakeSettings
from ..voxel.dag import DagBuilder
from .light_groups import joined_groups

_FIXED = ("maps", "lighting", "light_groups", *SIZE_SETTINGS, *COMPRESSION_SETTINGS)


def settings_to_match(
    earlier: TextureSet, settings: BakeSettings, given: Mapping[str, Any], metre: float
) -> BakeSettings:
    """The earlier bake's settings. Of those `given`, only what its file allows may differ.

    `settings` have lengths in metres. A file, and the result, have them in the scene's units.
    """
    if earlier.archives:
        codec = earlier.settings.codec
        raise DagTexError(f"a bake in {codec} cannot be updated; recompress it to another codec")
    if earlier.layers != earlier.settings.layers:
        raise DagTexError("this bake has maps that only a later DagTex can bake; update DagTex")
    defaults = asdict(BakeSettings())
    asked = [n for n, v in asdict(settings).items() if given.get(n) is not None or v != defaults[n]]
    settings = settings.in_units(metre)
    for name in _FIXED:
        if given.get(name) is not None and getattr(settings, name) != getattr(
            earlier.settings, name
        ):
            raise DagTexError(f"an update keeps the file's {name}; leave it out, or bake anew")
    return earlier.settings.updated({n: getattr(settings, n) for n in asked if n not in _FIXED})


def scene_to_match(earlier: TextureSet, scene: Scene) -> Scene:
    """An object with no density of its own keeps the one that the earlier bake chose for it."""
    densities = {baked.name: baked.density for baked in earlier.baked_objects}

    def matched(each: Instance) -> Instance:
        density = densities.get(each.name, 1) if each.options.density == 1 else each.options.density
        return replace(each, options=replace(each.options, density=density))

    return replace(scene, chosen=tuple(map(matched, scene.chosen)))


def _stored_pages(textures: TextureSet, index: int, slot: int, values: int) -> list[Pages]:
    records = textures.records
    words, first = records.map_words(slot), records.first_pages(slot)[index]
    end = first - (-values // PAGE_VALUES)
    last = words[end] if end < words[0] else records.storage(slot).constants
    starts = np.append(words[first:end], last).astype(np.int64)
    return [Pages(words[starts[0] : starts[-1]], np.diff(starts))]


def updated(earlier: TextureSet, fresh: TextureSet, scene: Scene) -> TextureSet:
    """`earlier` with the objects of `fresh` in place of its own.

    If a freshly baked object has fewer instances than it had, those that are gone are dropped.
    """
    groups = [
        _with_fresh(*pair, scene) for pair in zip(earlier.by_group, fresh.by_group, strict=False)
    ]
    return joined_groups(groups)


def _with_fresh(earlier: TextureSet, fresh: TextureSet, scene: Scene) -> TextureSet:
    owners = tuple({f"{name.partition('/')[0]}/" for name in fresh.objects})
    gone = {n for n in earlier.objects if n.startswith(owners) and n not in scene.by_name}
    dag = DagBuilder(earlier.settings.mips)
    meshes = [
        *meshes_of(earlier, dag, partial(_stored_pages, earlier), gone | set(fresh.objects)),
        *meshes_of(fresh, dag, partial(_stored_pages, fresh)),
    ]
    return fresh.with_cells_of(assemble(meshes, dag, earlier.layers, earlier.settings))


def share_of_update(earlier: TextureSet | None, scene: Scene) -> float:
    """A lighting bake's count of cells is for the whole scene, so an update gets its part of it."""
    if earlier is None or not scene.others:
        return 1.0
    first_pages, grids = np.unique(earlier.records.first_pages(0), return_inverse=True)
    values = np.add.reduceat(earlier.records.page_sizes(0), first_pages)
    areas = np.square([each.signature[1] for each in earlier.baked_objects]) + 1e-30
    sizes = (values / np.bincount(grids, areas))[grids] * areas  # joined pieces share a grid
    own = [
        sizes[earlier.object_indices[i.name]] if i.name in earlier.object_indices else sizes.mean()
        for i in scene.chosen
    ]
    return min(1.2 * sum(own) / sizes.sum() + 0.02, 1.0)
