"""Updating an earlier bake: with whatever has changed, or with named objects alone."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from ..baked.assemble import assemble
from ..baked.disassemble import meshes_of, stored_pages
from ..baked.texture_set import TextureSet
from ..model.errors import DagTexError
from ..model.progress import listed, warn_about
from ..model.scene import Instance, Scene
from ..model.settings import COMPRESSION_SETTINGS, SIZE_SETTINGS, BakeSettings
from ..voxel.dag import DagBuilder
from .changes import Changes, Looks, record_of
from .light_groups import joined_groups
from .order import BakeOrder
from .pipelines import pipeline_for
from .relight import relight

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


def _scene_to_match(earlier: TextureSet, scene: Scene) -> Scene:
    """An object with no density of its own keeps the one that the earlier bake chose for it."""
    densities = {baked.name: baked.density for baked in earlier.baked_objects}

    def matched(each: Instance) -> Instance:
        density = densities.get(each.name, 1) if each.options.density == 1 else each.options.density
        return replace(each, options=replace(each.options, density=density))

    return replace(scene, chosen=tuple(map(matched, scene.chosen)))


def baked_or_updated(order: BakeOrder, looks: Looks, has_names: bool) -> TextureSet:
    """With `has_names`, the user has said which objects are `chosen`."""
    seen = replace(order.scene, clouds=()) if order.settings.lighting else order.scene
    now, earlier = record_of(seen, looks), order.earlier
    changes = Changes.between(earlier.record, now) if earlier and earlier.record else None
    if earlier and (has_names or not order.settings.lighting):
        order = replace(order, scene=_scene_to_match(earlier, order.scene))
    if earlier and has_names:
        return _with_named(order, earlier, changes)
    if earlier and not _is_as_baked(order.settings, earlier):
        changes = None
    if earlier and not order.settings.lighting:
        return replace(_with_changed(order, earlier, changes, looks), record=now)
    relit = relight(order, earlier, changes) if earlier and changes else None
    whole = relit or pipeline_for(order.settings).run(replace(order, earlier=None))
    return replace(whole, record=now)


def _is_as_baked(settings: BakeSettings, earlier: TextureSet) -> bool:
    return earlier.settings.on_machine_of(settings) == settings


def _with_named(order: BakeOrder, earlier: TextureSet, changes: Changes | None) -> TextureSet:
    """If a named object has fewer instances than it had, those that are gone are dropped."""
    scene, on_round = order.scene, order.on_round
    names = [each.name for each in scene.chosen] + [each.name for each in scene.clouds]
    owners = tuple({f"{name.partition('/')[0]}/" for name in names})
    gone = {n for n in earlier.objects if n.startswith(owners) and n not in scene.by_name}
    is_lit = earlier.has_instance_layers or order.settings.lighting
    if is_lit and scene.others and (changes is None or changes.names):
        warn_about(
            names,
            f"only {listed(names)} got new light, so the others keep any shadow and bounced light "
            "from before; update with no objects named to mend that",
        )
    passed_on = on_round and (lambda so_far: on_round(_joined(earlier, so_far, gone)))
    fresh = pipeline_for(order.settings).run(replace(order, on_round=passed_on))
    return replace(_joined(earlier, fresh, gone), record=changes.unsettled() if changes else None)


def _with_changed(
    order: BakeOrder, earlier: TextureSet, changes: Changes | None, looks: Looks
) -> TextureSet:
    """Of a bake of textures. Its points from a file stay, since no scene has them."""
    scene, is_lit = order.scene, earlier.has_instance_layers
    from_files = {each.name for each in earlier.baked_objects if each.is_cloud}
    from_files -= {*earlier.record.objects.names} if earlier.record else set()
    gone = {*earlier.objects} - from_files - {*scene.by_name, *(e.name for e in scene.clouds)}
    if changes and not (is_lit and changes.names):
        same = {name for name in earlier.objects if changes.objects.get(name) == name}
        scene = _with_only_changed(scene, same - looks.see_neighbours if changes.names else same)
    has_work = bool(scene.chosen or scene.clouds) or gone == {*earlier.objects}
    fresh = pipeline_for(order.settings).run(replace(order, scene=scene)) if has_work else None
    return _joined(earlier, fresh, gone) if fresh or gone else earlier


def _with_only_changed(scene: Scene, same: Collection[str]) -> Scene:
    """The instances of one mesh are baked together, and so are the objects of one group."""
    changed = [each for each in scene.chosen if each.name not in same]
    shared = {each.surface for each in changed} | {each.options.group for each in changed} - {""}
    chosen = [each for each in scene.chosen if {each.surface, each.options.group} & shared]
    others = [each for each in scene.chosen if not {each.surface, each.options.group} & shared]
    clouds = tuple(each for each in scene.clouds if each.name not in same)
    return replace(scene, chosen=(*chosen,), others=(*others, *scene.others), clouds=clouds)


def _joined(earlier: TextureSet, fresh: TextureSet | None, gone: Collection[str]) -> TextureSet:
    """`earlier` with the objects of `fresh` in place of its own."""
    groups = []
    for old, new in zip(earlier.by_group, fresh.by_group if fresh else [None], strict=False):
        dag, replaced = DagBuilder(earlier.settings.mips), {*gone, *(new.objects if new else ())}
        meshes = list(meshes_of(old, dag, partial(stored_pages, old), replaced))
        meshes += meshes_of(new, dag, partial(stored_pages, new)) if new else ()
        cells = assemble(meshes, dag, old.layers, old.settings)
        groups.append(replace((new or old).with_cells_of(cells), basis=old.basis))
    return joined_groups(groups)
