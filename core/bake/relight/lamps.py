"""The sharp lamps of an updated bake. Those that see no change keep their shadow maps."""

from dataclasses import replace

import numpy as np

from ...baked.shadow_set import ShadowSet, joined_lights
from ...baked.sharp_lamps import SharpLamps
from ...baked.texture_set import TextureSet
from ...jobs.context import JobContext
from ...model.progress import Progress
from ...transport.interface import Emitters
from ..shadows import SAMPLES_A_LAMP, bake_sharp_lamps
from .update import Update


def with_new_lamps(update: Update, earlier: TextureSet, emitters: Emitters) -> TextureSet:
    """`earlier` is one light group."""
    order, names = update.order, tuple(name for name, _ in emitters.sharp)
    if not names:
        return replace(earlier, lamps=None)
    shadowed = update.edit.shadowed_lamps(update.ranges)
    redone = {
        n: own for n, own in emitters.sharp if update.old_ranges.get(n) != own or n in shadowed
    }
    job = JobContext(
        order.runner, Progress("shadows", SAMPLES_A_LAMP * len(redone), order.listener)
    )
    fresh = bake_sharp_lamps(order.scene, [*redone.items()], update.extent, order.settings, job)
    records, lights = [], []
    for name in names:
        source, known_as = (
            (fresh, name) if name in redone else (earlier.lamps, update.changes.lamps[name])
        )
        assert source
        index = source.shadows.light_names.index(known_as)
        records.append(source.records[index])
        lights.append(source.shadows.light_words(index))
    mixed = tuple(name for name in names if order.scene.lamp_named[name].direct_light == "mixed")
    shadows = ShadowSet(joined_lights(lights), names, "any", 0)
    return replace(earlier, lamps=SharpLamps(np.array(records), shadows, mixed))
