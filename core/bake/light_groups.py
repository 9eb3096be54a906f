"""Baking each light group by itself. One whose inputs have not changed comes from the cache."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ..baked.light_groups import LightGroup
from ..baked.texture_set import TextureSet
from ..jobs.runner import Runner
from ..model.progress import Listener
from .lighting import LightingBake

_CELLS_IN_ALL = 1.1  # of the groups together, as a share of a bake without them


def joined_groups(groups: list[TextureSet]) -> TextureSet:
    """While one of them lacks its probes, all do."""
    if not all(each.air for each in groups):
        groups = [replace(each, air=None, reflections=None) for each in groups]
    return replace(groups[0], other_groups=tuple(groups[1:]))


def bake_groups(
    bakes: Mapping[LightGroup, LightingBake],
    runner: Runner,
    listener: Listener | None,
    on_round: Callable[[TextureSet], None] | None,
) -> TextureSet:
    done: list[TextureSet] = []
    for group, bake in bakes.items():

        def pass_on(so_far: TextureSet, group: LightGroup = group) -> None:
            if on_round:
                on_round(joined_groups([*done, replace(so_far, group=group)]))

        if len(bakes) > 1:
            share = _CELLS_IN_ALL / len(bakes)
            bake = replace(bake, share=share, stage=f"baking {group.name}")
        key = runner.key(bake.describe) if len(bakes) > 1 else None
        if found := runner.cache.get(key):
            manifest, names = json.loads(found[0].tobytes())
            baked = TextureSet.from_file(manifest, dict(zip(names, found[1:], strict=True)))
        else:
            baked = bake.run(runner, listener, on_round and pass_on)
            manifest, buffers = baked.stored()
            text = np.frombuffer(json.dumps((manifest, list(buffers))).encode(), np.uint8)
            words = (
                np.ascontiguousarray(each).ravel().view(np.uint32) for each in buffers.values()
            )
            runner.cache.put(key, [text, *words])
        done.append(replace(baked, group=group))
    return joined_groups(done)
