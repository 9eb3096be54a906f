"""Shaders, textures and batches of Blender's `gpu` module."""

from typing import Any

import gpu
import numpy as np

from ...core.model.arrays import Array
from .programs import OUTPUT, Program


def words_texture(rows: Array) -> Any:
    halves = rows.view(np.uint16).ravel() / np.float32(0xFFFF)
    data = gpu.types.Buffer("FLOAT", len(halves), halves)
    return gpu.types.GPUTexture((rows.shape[1] // 2, len(rows)), format="RGBA16", data=data)


def view_texture(eye: Array, exposure: float, has_table: bool, tints: Array) -> Any:
    """What does not fit in push constants: `Camera.eye`, the view, and each light group's tint."""
    texels = np.vstack((eye, (exposure, has_table, 0, 0), np.pad(tints, ((0, 0), (0, 1))))).astype(
        np.float32
    )
    data = gpu.types.Buffer("FLOAT", texels.size, texels.ravel())
    return gpu.types.GPUTexture((len(texels), 1), format="RGBA32F", data=data)


def triangle_batch(**attributes: Array) -> Any:
    """A batch of (T, 3, width) arrays.

    Not `batch_for_shader`: in Blender 4.3 it hangs on a shader with an input optimised away.
    """
    layout = gpu.types.GPUVertFormat()
    for name, values in attributes.items():
        layout.attr_add(id=name, comp_type="F32", len=values.shape[2], fetch_mode="FLOAT")
    vertices = gpu.types.GPUVertBuf(layout, 3 * len(attributes["position"]))
    for name, values in attributes.items():
        vertices.attr_fill(name, np.require(values, np.float32, "C").reshape(-1, values.shape[2]))
    return gpu.types.GPUBatch(type="TRIS", buf=vertices)


class ShaderFailure(Exception):
    """This GPU's compiler refused a program."""


def compiled(program: Program) -> Any:
    info, interface = gpu.types.GPUShaderCreateInfo(), gpu.types.GPUStageInterfaceInfo("dagtex")
    for slot, (name, kind) in enumerate(program.inputs.items()):
        info.vertex_in(slot, kind, name)
    for name, kind in program.constants.items():
        info.push_constant(kind, name)
    for name, kind in program.varyings.items():
        interface.smooth(kind, name)
    if program.varyings:
        info.vertex_out(interface)
    for slot, name in enumerate(program.samplers):
        info.sampler(slot, "FLOAT_2D", name)
    info.fragment_out(0, "VEC4", OUTPUT)
    # OpenGL need not be told that depth is written. Metal must be, and early Blenders cannot.
    can_tell = hasattr(info, "depth_write")
    if program.writes_depth and can_tell:
        info.depth_write("ANY")
    has_depth = can_tell or gpu.platform.backend_type_get() != "METAL"
    info.vertex_source(program.vertex)
    info.fragment_source(f"#define HAS_DEPTH_OUTPUT {has_depth:d}\n{program.fragment}")
    try:
        return gpu.shader.create_from_info(info)
    except Exception as error:  # Blender raises no narrower kind
        raise ShaderFailure("a shader did not compile, and the console says why") from error


def color_texture(colors: Array) -> Any:
    rgba = np.ones((*colors.shape[:2], 4), np.float32)
    rgba[..., :3] = colors
    data = gpu.types.Buffer("FLOAT", rgba.size, rgba.ravel())
    return gpu.types.GPUTexture(colors.shape[1::-1], format="RGBA16F", data=data)


def fill_screen(shader: Any) -> None:
    triangle_batch(position=np.array([[(-1, -1), (3, -1), (-1, 3)]])).draw(shader)


def write_rows(copying: Any, target: Any, top: int, rows: Any) -> None:
    """Python cannot upload a part of a texture, so the `rows` are drawn into the `target`."""
    with gpu.types.GPUFrameBuffer(color_slots=target).bind():
        gpu.state.viewport_set(0, top, rows.width, rows.height)
        copying.bind()
        copying.uniform_int("u_top", top)
        copying.uniform_sampler("dt_words", rows)
        fill_screen(copying)
