"""Updates of a level of 50 rooms, against fresh bakes of the same scene."""

import time

import bpy
import numpy as np

import dagtex
from benchmarks.rooms import KEPT
from dagtex.addon.scene.files import open_scene
from dagtex.addon.scene.importing import new_scene
from support import scenes
from support.assets import asset
from support.light_error import baked_light, flip_errors, reference_passes

ROOM, EDITS = 6, 50


def _bake(path, is_update=False):
    """Seconds, with loading and saving."""
    start, options = time.monotonic(), {"into": path} if is_update else {"preset": "light-draft"}
    dagtex.bake(cache=0, **options).save(path)
    return time.monotonic() - start


def _view(column, row):
    """Of one room from its corner. Only its geometry and colours are used."""
    corner = ROOM * np.array((column, row, 0))
    scenes.camera(corner + (0.5, 0.5, 1.7), corner + (4, 4, 0.9), lens=16)
    return reference_passes(samples=1)


def _error(path, fresh, passes):
    right = baked_light(dagtex.load(fresh), passes)
    passes = passes._replace(light=right, color=passes.color * 0.18 / (passes.color * right).mean())
    return flip_errors(baked_light(dagtex.load(path), passes), passes).mean()


def _edit(rng):
    """In one of four rooms, so that the same places are spliced again and again."""
    things = [o for o in bpy.data.objects if o.name.startswith(("Lamp", "Crate"))]
    thing = rng.choice([o for o in things if max(o.location[:2]) < 2 * ROOM])
    if thing.type == "LIGHT" and rng.random() < 0.5:
        thing.data = thing.data.copy()
        thing.data.energy *= rng.uniform(0.7, 1.4)
        return
    corner = np.floor(np.array(thing.location[:2]) / ROOM) * ROOM
    moved = np.array(thing.location[:2]) + rng.uniform(-1, 1, 2)
    thing.location[:2] = moved.clip(corner + 1, corner + ROOM - 1)


def measure():
    new_scene()
    scenes.lit_yard()
    compiled = scenes.bake_lighting(cache=0, probes=True)
    bpy.data.objects["Floor"].location.z += 0.01
    dagtex.bake(into=compiled, cache=0)

    open_scene(asset("level-kit/kit-50.blend"))
    first, updated, fresh = (KEPT / f"{name}.dagtex" for name in ("first", "updated", "fresh"))
    whole = _bake(first)
    updated.write_bytes(first.read_bytes())
    bpy.data.objects["Lamp0a"].location.x += 1
    bpy.data.objects["Crate0"].location.y += 1
    yield "One lamp and one crate: time", f"{_bake(updated, True) / whole:.2f}× of {whole:.0f} s"
    _bake(fresh)
    near, far = _view(0, 0), _view(6, 3)
    errors = _error(updated, fresh, near), _error(first, fresh, near)
    yield "Its error in that room; that of no update", "{:.3f}; {:.3f}".format(*errors)
    yield "The error of one fresh bake against another", f"{_error(first, fresh, far):.3f}"
    before, after = (baked_light(dagtex.load(each), far) for each in (first, updated))
    yield "Change in a far room", f"{np.abs(after - before).sum() / before.sum():.1%}"

    rng, seconds = np.random.default_rng(0), []
    for _ in range(EDITS):
        _edit(rng)
        seconds.append(_bake(updated, True))
    _bake(fresh)
    errors = [_error(updated, fresh, _view(x, y)) for x in range(3) for y in range(2)]
    size = updated.stat().st_size / fresh.stat().st_size
    yield (
        f"{EDITS} edits: time",
        f"{np.mean(seconds) / whole:.2f}×, at most {max(seconds) / whole:.2f}×",
    )
    yield "Their error in six rooms", f"{np.mean(errors):.3f}, at most {max(errors):.3f}"
    yield "Their file", f"{size:.2f}×"
