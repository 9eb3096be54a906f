"""Bumps that a voxel or a mip level hides, against the roughness of their slopes; and facets."""

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.cycles import atlas
from support import scenes

MAPS, ROUGHNESS, SLOPE = "normal,orm", 0.2, 0.3
POINTS = np.random.default_rng(0).uniform((-0.8, -0.8, 0), (0.8, 0.8, 0), (300, 3))
# Ripples along one axis have slopes with a variance of half their steepest squared.
WIDENED = (ROUGHNESS**4 + SLOPE**2 / 2) ** 0.25


def rippled(kind, waves):
    """A floor with so many waves across it, by a Bump node or in a normal map."""
    material, tree, bsdf = scenes.principled(Roughness=ROUGHNESS)
    link = tree.links.new
    if kind == "image":
        slopes = SLOPE * np.sin(2 * np.pi * waves * (np.arange(2048) + 0.5) / 2048)
        normals = np.column_stack((slopes, 0 * slopes, 1 + 0 * slopes, 0 * slopes))
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        texture, bending = (tree.nodes.new(f"ShaderNode{e}") for e in ("TexImage", "NormalMap"))
        texture.image = bpy.data.images.new("Ripples", 2048, 2048, is_data=True)
        texture.image.pixels.foreach_set(
            np.tile(0.5 + 0.5 * normals, (2048, 1)).astype("f").ravel()
        )
        link(texture.outputs[0], bending.inputs["Color"])
    else:
        names = "TexCoord", "VectorMath", "Math", "Bump"
        place, phase, wave, bending = (tree.nodes.new(f"ShaderNode{each}") for each in names)
        phase.operation, wave.operation = "DOT_PRODUCT", "SINE"
        phase.inputs[1].default_value = np.pi * waves, 0, 0
        bending.inputs["Distance"].default_value = SLOPE / (np.pi * waves)
        link(place.outputs["Object"], phase.inputs[0])
        link(phase.outputs["Value"], wave.inputs[0])
        link(wave.outputs[0], bending.inputs["Height"])
    link(bending.outputs[0], bsdf.inputs["Normal"])
    bpy.ops.mesh.primitive_plane_add()
    bpy.context.object.data.materials.append(material)
    return tree, bsdf


def roughness(textures, lod=0):
    return textures.sample("Plane", "orm", POINTS, lod=lod)[:, 1].mean()


@pytest.mark.parametrize("kind", ["image", "bump"])
def test_a_mip_level_that_hides_bumps_is_rougher(scene, kind):
    rippled(kind, 4)
    textures = dagtex.bake(maps=MAPS, resolution=256, error=1)
    assert roughness(textures) == pytest.approx(ROUGHNESS, abs=0.02)
    assert roughness(textures, 7) == pytest.approx(WIDENED, abs=0.02)
    assert roughness(dagtex.bake(maps="orm", resolution=16), 3) == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize("kind", ["image", "bump"])
def test_a_voxel_that_hides_bumps_is_rougher(scene, kind):
    if kind == "bump" and bpy.app.version < (4, 5):
        pytest.skip("Cycles itself smooths bump over a texel")
    rippled(kind, 64)
    textures = dagtex.bake(maps=MAPS, resolution=57, error=1)
    left = textures.sample("Plane", "normal", POINTS, filter="nearest")[:, 0].var()
    assert left < 0.3 * SLOPE**2 / 2
    # The bytes of a picture hide some of the spread.
    slack = 0.06 if kind == "image" else 0.02
    assert (roughness(textures) ** 4 + left) ** 0.25 == pytest.approx(WIDENED, abs=slack)


def test_smooth_normals_of_few_faces_are_no_bumps(scene):
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1)
    bpy.context.object.data.shade_smooth()
    bpy.context.object.data.materials.append(scenes.principled(Roughness=ROUGHNESS)[0])
    textures = dagtex.bake(maps=MAPS, resolution=200, error=1)
    assert textures.sample("Icosphere", "orm", POINTS)[:, 1].max() < ROUGHNESS + 0.02


def test_a_gentle_curve_has_no_facets(scene):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=64, y_subdivisions=64)
    for vertex in bpy.context.object.data.vertices:  # of a ball whose radius is 10
        vertex.co.z = np.sqrt(100 - vertex.co.length_squared) - 10
    bpy.context.object.data.shade_smooth()
    radii = np.column_stack((POINTS[:, :2], np.sqrt(100 - np.square(POINTS).sum(axis=1))))
    textures = dagtex.bake(maps="normal", resolution=500)
    normals = textures.sample("Grid", "normal", radii - (0, 0, 10))
    assert np.degrees(np.linalg.norm(normals - radii / 10, axis=1)).max() < 0.9


def test_added_shaders_keep_their_normal(scene):
    tree, bsdf = rippled("bump", 2)
    alone = dagtex.bake(maps="normal", resolution=64, error=1).sample("Plane", "normal", POINTS)
    added = tree.nodes.new("ShaderNodeAddShader")
    for each in added.inputs:
        tree.links.new(bsdf.outputs[0], each)
    tree.links.new(added.outputs[0], tree.get_output_node("CYCLES").inputs[0])
    twice = dagtex.bake(maps="normal", resolution=64, error=1).sample("Plane", "normal", POINTS)
    assert np.abs(twice - alone).max() < 0.02 < np.abs(alone[:, 0]).max()


def test_cycles_bakes_a_large_material_in_steps_that_tell_their_progress(scene, monkeypatch):
    rippled("bump", 2)
    options, told = {"maps": "normal", "resolution": 64, "error": 1, "cache": 0}, []
    whole = dagtex.bake(**options).sample("Plane", "normal", POINTS)
    monkeypatch.setattr(atlas, "_TEXELS_AT_ONCE", 2000)
    in_steps = dagtex.bake(**options, progress=lambda *each: told.append(each))
    assert sum("Cycles" in stage for stage, *_ in told) > 3
    assert np.abs(in_steps.sample("Plane", "normal", POINTS) - whole).max() < 0.03
