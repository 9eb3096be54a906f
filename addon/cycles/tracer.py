"""Light from Cycles without UVs: a temporary mesh has one triangle and one texel for each probe."""

import math
from functools import cached_property
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.settings import BakeSettings
from ...kernels.light.probes import TEXEL_SPAN
from ..materials.nodes import gives_light
from ..scratch import NAME, Scratch, write
from .operator import bake_image, use_cycles

_PASSES = {"all": {"DIRECT", "INDIRECT"}, "direct": {"DIRECT"}, "indirect": {"INDIRECT"}}
_TEXEL_TRIANGLE = np.array([(0, 0), (TEXEL_SPAN, 0), (0, TEXEL_SPAN)], np.float32)
_RAY_KINDS = ("diffuse", "glossy", "transmission", "volume_scatter", "shadow")


class CyclesTracer:
    """Traces probes in a copy of a scene, with that scene's lights, world and device."""

    def __init__(self, scene: Any, settings: BakeSettings, has_lamps: bool, materials: set[Any]):
        self._scene, self._settings = scene, settings
        self._has_lamps, self._materials = has_lamps, materials
        self._calls = 0

    @cached_property
    def has_light(self) -> bool:
        owners = (self._scene.world, *self._materials)
        return self._has_lamps or any(gives_light(owner) for owner in owners if owner)

    def trace(self, map_name: str, triangles: Array, samples: int) -> Array:
        count = len(triangles)
        width = math.isqrt(count - 1) + 1
        size = width, -(-count // width)
        self._calls += 1
        with Scratch() as scratch:
            stage = scratch.keep(self._scene.copy())
            use_cycles(stage, samples, self._scene.cycles.seed + self._calls)
            probes = scratch.object(_probe_mesh(scratch, triangles, size), stage)
            for kind in _RAY_KINDS:
                setattr(probes, f"visible_{kind}", False)
            # A twin makes the mesh an instance, which rays then skip whole: 40% faster.
            stage.collection.objects.link(scratch.keep(probes.copy()))
            if map_name == "ao":
                stage.world = scratch.keep(bpy.data.worlds.new(NAME))
                stage.world.light_settings.distance = self._settings.ao_distance
                pixels = bake_image(stage, probes, size, type="AO")
            else:
                passes = _PASSES[self._settings.light_paths]
                pixels = bake_image(stage, probes, size, type="DIFFUSE", pass_filter=passes)
        return pixels.reshape(-1, 4)[:count, :3]


def _probe_mesh(scratch: Scratch, triangles: Array, size: tuple[int, int]) -> Any:
    corners = np.arange(3 * len(triangles), dtype=np.int32).reshape(-1, 3)
    mesh = scratch.mesh(triangles.reshape(-1, 3), corners)
    # The edges are known, and finding them would cost more than all the rest.
    mesh.edges.add(corners.size)
    edges = np.stack((corners, np.roll(corners, -1, axis=1)), axis=-1)
    write(mesh.attributes[".edge_verts"].data, "value", edges, np.int32)
    write(mesh.attributes[".corner_edge"].data, "value", corners, np.int32)
    mesh.shade_flat()
    rows, columns = np.divmod(np.arange(len(triangles), dtype=np.int32), size[0])
    texels = np.column_stack((columns, rows)).astype(np.float32)[:, None] + _TEXEL_TRIANGLE
    write(mesh.uv_layers.new(do_init=False).uv, "vector", texels / np.array(size, np.float32))

    material = scratch.material()
    tree = material.node_tree
    diffuse = tree.nodes.new("ShaderNodeBsdfDiffuse")
    diffuse.inputs[0].default_value = (1, 1, 1, 1)
    tree.links.new(diffuse.outputs[0], tree.nodes.new("ShaderNodeOutputMaterial").inputs[0])
    mesh.materials.append(material)
    return mesh
