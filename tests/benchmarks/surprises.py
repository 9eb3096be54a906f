"""Generated scenes whose preview differs from Cycles' render by over 15% in some block."""

from dagtex.addon.scene.importing import new_scene
from dagtex.addon.stored.notes import collected_warnings
from support import random_scenes

LIMIT = 0.15
FEW, MANY = 6000, 60_000  # voxels; a narrow beam is blurred by the first, and a preset has more


def _difference(seed, voxels):
    """0 if there is a warning."""
    new_scene()
    random_scenes.build(seed)
    with collected_warnings() as warnings:
        difference = random_scenes.difference(*random_scenes.pictures(voxels))
    return 0 if warnings else difference


def measure(seeds=range(300)):
    for voxels in (FEW, MANY):
        differences = {seed: _difference(seed, voxels) for seed in seeds}
        wrong = {seed: round(each, 2) for seed, each in differences.items() if each > LIMIT}
        yield f"of {len(seeds)} scenes at {voxels:,} voxels", f"{len(wrong)} differ: {wrong}"
        seeds = list(wrong)
