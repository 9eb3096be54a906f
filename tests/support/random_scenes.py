"""Seeded small scenes that mix lamps, their settings, materials, transforms and instancing."""

import bpy
import numpy as np

import dagtex
from support import arrays, cycles, scenes

SIZE, BLOCK = (48, 36), 12


def _material(random):
    color = tuple(random.uniform(0.1, 0.85, 3))
    kind = random.choice(
        ["matte", "matte", "gloss", "metal", "glow", "sheen", "alpha", "tint", "paint"]
    )
    if kind == "tint":
        return scenes.shader("BsdfTransparent", color=(*color, 1))
    if kind == "paint":
        return scenes.painted(0.7)
    inputs = {
        "gloss": {"Specular IOR Level": 0.5, "Roughness": random.uniform(0.3, 0.8)},
        "metal": {"Metallic": 1, "Roughness": random.uniform(0.4, 0.8)},
        "glow": {"Emission Color": (*color, 1), "Emission Strength": random.uniform(0.5, 3)},
        "sheen": {"Sheen Weight": random.random(), "Sheen Roughness": random.random()},
        "alpha": {"Alpha": random.uniform(0.2, 0.8)},
    }
    return scenes.plain(color, **inputs.get(kind, {}))


def _lamp(random):
    kind = str(random.choice(["SUN", "POINT", "SPOT", "AREA"]))
    place = (*random.uniform(-1.8, 1.8, 2), random.uniform(1.2, 3))
    energy = {"SUN": 2, "AREA": 25}.get(kind, 80) * random.uniform(0.3, 1.5)
    lamp = scenes.lamp(kind, place, (*random.normal(0, 0.5, 2), -1), energy=energy)
    data, size = lamp.data, float(random.choice([0, 0.02, 0.1, 0.5]))
    data.color = random.uniform(0.4, 1, 3)
    if kind == "SUN":
        data.angle = size
    elif kind == "AREA":
        data.shape = random.choice(["SQUARE", "RECTANGLE", "DISK", "ELLIPSE"])
        data.size, data.size_y = size + 0.01, random.uniform(0.02, 1)
        data.spread = random.choice([np.pi, np.pi, 1.5, 0.6])
    else:
        data.shadow_soft_size, data.use_soft_falloff = size, random.random() < 0.6
    if kind == "SPOT":
        data.spot_size, data.spot_blend = random.uniform(0.5, 2.8), random.choice([0, 0.15, 0.9])
    oddity = int(random.integers(14))
    data.use_shadow, lamp.visible_glossy, lamp.visible_diffuse = (oddity != n for n in range(3))
    data.energy *= -0.15 if oddity == 3 else 1
    lamp.scale = {4: random.uniform(0.4, 2, 3), 5: (-1, 1, 1), 6: (2, 2, 2)}.get(oddity, (1, 1, 1))
    return lamp


def _prop(random):
    is_ball = random.random() < 0.4
    corners = arrays.ball(int(random.integers(1, 3))) if is_ball else arrays.box()
    prop = scenes.mesh_object("Prop", corners * 0.4, _material(random))
    if is_ball:
        prop.data.shade_smooth()
    prop.location = (*random.uniform(-1.5, 1.5, 2), random.uniform(0, 0.7))
    prop.rotation_euler = random.uniform(0, 6, 3) * (random.random() < 0.6)
    prop.scale = random.uniform(0.4, 1.6, 3) * random.choice([1, 1, -1], 3)
    oddity = int(random.integers(16))
    prop.visible_shadow, prop.visible_camera, prop.visible_diffuse = (oddity != n for n in range(3))
    prop.is_holdout = oddity == 3
    return prop


def _instance(member, random):
    collection = bpy.data.collections.new("Kit")
    bpy.context.scene.collection.objects.unlink(member)
    collection.objects.link(member)
    for _ in range(2):
        pose = {
            "location": (*random.normal(0, 0.5, 2), 0),
            "rotation_euler": (0, 0, random.uniform(0, 6)),
        }
        scenes.link(
            "Copy", None, instance_type="COLLECTION", instance_collection=collection, **pose
        )


def build(seed):
    random = np.random.default_rng(seed)
    scenes.sky(float(random.choice([0.02, 0.1, 0.6])))
    scenes.mesh_object("Floor", scenes.square(3), scenes.plain(tuple(random.uniform(0.3, 0.8, 3))))
    if random.random() < 0.5:
        wall = arrays.box() * (3, 0.1, 1.2) + (0, 2.5, 1.2)
        scenes.mesh_object("Wall", wall, _material(random))
    members = [_prop(random) for _ in range(random.integers(1, 5))]
    members += [_lamp(random) for _ in range(random.integers(1, 4))]
    for member in members:
        if random.random() < 0.15:
            _instance(member, random)
    scenes.camera((random.uniform(-2, 2), -5, 4.5), (0, 0, 0.2))


def pictures(voxels=6000):
    """Cycles' and the preview's."""
    textures = scenes.bake_lighting(voxels=voxels, samples=16, probes=True, cache=0)
    expected = cycles.render(SIZE, 96)
    return expected[..., :3], dagtex.preview(textures, size=SIZE, antialias=1).pixels[..., :3]


def difference(expected, found):
    """The worst of twelve blocks, as a share of Cycles' light there. Dim ones count less."""
    expected, found = (
        each.clip(0, 4).reshape(-1, BLOCK, SIZE[0] // BLOCK, BLOCK, 3).mean(axis=(1, 3))
        for each in (expected, found)
    )
    return float(
        (
            np.abs(found - expected).mean(axis=2) / (expected.mean(axis=2) + 0.25 * expected.mean())
        ).max()
    )
