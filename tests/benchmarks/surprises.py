"""Generated scenes whose preview differs from Cycles' render by over 15% in some block."""

from dagtex.addon.scene.importing import new_scene
from support import random_scenes

LIMIT = 0.15


def measure(seeds=range(300)):
    differences = {}
    for seed in seeds:
        new_scene()
        random_scenes.build(seed)
        differences[seed] = random_scenes.difference(*random_scenes.pictures())
    wrong = {seed: round(each, 2) for seed, each in differences.items() if each > LIMIT}
    yield f"of {len(differences)} scenes", f"{len(wrong)} differ: {wrong}"
