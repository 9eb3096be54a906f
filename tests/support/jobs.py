"""Bakes that take many chunks when those are small."""

from itertools import count

from dagtex.core.bake.shadows import bake_shadows
from dagtex.core.bake.textures import bake_textures
from dagtex.core.model.scene import Scene
from dagtex.core.model.settings import BakeSettings, ShadowSettings
from support.arrays import ball, box, gradient, instance, lamp, opaque, surface


class Interrupted(Exception):
    pass


def stop_after(steps):
    """A progress listener."""
    counter = count(1)

    def listener(*_):
        if next(counter) >= steps:
            raise Interrupted

    return listener


def _scene(ball_paint, box_paint):
    crate = surface(box(0.3, (0, 0, 1.4)), box_paint)
    return Scene((instance("Ball", surface(ball(), ball_paint)), instance("Box", crate)))


def textures(runner=None, listener=None, paint=gradient, voxel_size=0.02, **options):
    settings = BakeSettings(("base_color", "normal"), voxel_size=voxel_size, **options)
    return bake_textures(_scene(gradient, paint), settings, None, listener, runner)


def shadows(runner=None, listener=None):
    frames = [(_scene(opaque, opaque), [lamp("sun")])]
    return bake_shadows(frames, ShadowSettings(1024), listener, runner)


BAKES = textures, shadows
