"""The error of baked light: colour × Cycles' diffuse light against colour × the bake's, by FLIP."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import bpy
import numpy as np
import pytest
from cffi import FFI

from dagtex.core.model.arrays import transform_normals, transform_points
from dagtex.core.model.srgb import linear_to_srgb

SIZE = 384, 216


class Passes(NamedTuple):
    """Cycles' passes at the centres of pixels, each (height, width, 3), top row first."""

    names: np.ndarray  # (height, width): the object there, or ""
    positions: np.ndarray
    normals: np.ndarray
    color: np.ndarray
    light: np.ndarray  # denoised


def _rendered(samples, size):
    bpy.utils.expose_bundled_modules()
    images, scene = pytest.importorskip("OpenImageIO"), bpy.context.scene
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.render.engine, scene.render.resolution_percentage = "CYCLES", 100
    scene.render.image_settings.file_format = "OPEN_EXR_MULTILAYER"
    scene.cycles.samples, scene.cycles.filter_width = samples, 0.01
    scene.cycles.use_denoising = scene.cycles.use_adaptive_sampling = False
    with tempfile.TemporaryDirectory() as folder:
        scene.render.filepath = str(Path(folder, "passes.exr"))
        bpy.ops.render.render(write_still=True)
        file = images.ImageInput.open(scene.render.filepath)
        names, pixels = [n.split(".")[1] for n in file.spec().channelnames], file.read_image()
    return {name: pixels[..., np.array(names) == name] for name in names}


def denoised(light, kind="RT", normals=None):
    """By Open Image Denoise."""
    oidn = pytest.importorskip("pyoidn")
    images = {"color": light, "output": light}
    if normals is not None:
        images |= {"albedo": np.ones_like(light), "normal": normals}
    with oidn.Device() as device:
        device.commit()
        buffers = {name: oidn.Buffer(device, 4 * light.size) for name in images}

        def view(name):
            return np.frombuffer(FFI().buffer(buffers[name].get_data(), 4 * light.size), np.float32)

        with oidn.Filter(device, kind) as denoiser:
            for name, pixels in images.items():
                view(name)[:] = pixels.ravel()
                size = light.shape[1], light.shape[0]
                denoiser.set_image(name, buffers[name], oidn.OIDN_FORMAT_FLOAT3, *size)
            if kind == "RT":
                denoiser.set_bool("hdr", True)
            denoiser.commit()
            denoiser.execute()
        assert device.get_error() is None
        return view("output").reshape(light.shape).copy()


def reference_passes(samples=256, size=SIZE):
    """From the scene's camera. This needs Blender 4, whose EXR files have one part."""
    layer, objects = bpy.context.view_layer, list(bpy.context.scene.objects)
    for name in ("position", "normal", "object_index"):
        setattr(layer, f"use_pass_{name}", True)
    layer.use_pass_diffuse_color = layer.use_pass_diffuse_direct = True
    layer.use_pass_diffuse_indirect = True
    for index, each in enumerate(objects):
        each.pass_index = index + 1
    passes = _rendered(samples, size)
    names = np.array(["", *(each.name for each in objects)])[passes["IndexOB"][..., 0].astype(int)]
    light = denoised(passes["DiffDir"] + passes["DiffInd"], normals=passes["Normal"])
    return Passes(names, passes["Position"], passes["Normal"], passes["DiffCol"], light)


def baked_light(textures, passes):
    light = np.zeros_like(passes.light)
    for name in set(passes.names.ravel()) & set(textures.objects):
        own, inverse = passes.names == name, np.linalg.inv(bpy.data.objects[name].matrix_world)
        points = transform_points(inverse, passes.positions[own])
        light[own] = textures.sample(
            name, "light", points, transform_normals(inverse, passes.normals[own])
        )
    return light


def flip_errors(light, passes):
    """The error at each pixel, through the Standard view transform."""
    pictures = (linear_to_srgb(passes.color * each).astype("f4") for each in (passes.light, light))
    flip = pytest.importorskip("flip_evaluator")
    return flip.evaluate(*pictures, "LDR", applyMagma=False)[0][..., 0]
