"""Drawing bakes over the viewport. It holds names and arrays alone, so undo cannot break it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import bpy
import gpu
import numpy as np
from mathutils import Matrix

from ...core.format.files import Bakes, Files
from ...core.format.gpu_buffer import GpuBuffer
from ...core.format.texture_set import TextureSet
from ...core.model.arrays import Array, as_square
from ...core.model.layers import SHOWN
from ...core.model.scene import Scene, Surface
from ...core.model.settings import FILTERS
from ...core.render.picture import voxel_scene
from ..api import current_scene
from ..scene.evaluation import Snapshot
from ..scene.mesh import MeshData
from ..scene.reader import volume_matrix
from . import shaders


@dataclass(frozen=True)
class _Item:
    owner_uid: int
    index: int  # among the baked objects, or -1
    in_owner: Array  # (4, 4), from the mesh to its owner, which differ for an instance
    surface: Surface
    loops: Array | None  # where the mesh can be posed


@dataclass(frozen=True)
class _Cloud:
    owner_uid: int | None  # None for points that were baked from a file
    index: int
    in_owner: Array  # (4, 4), from its grid


def _clouds(textures: TextureSet, snapshot: Snapshot) -> list[_Cloud]:
    placed, clouds = {each.name: each for each in snapshot.clouds}, []
    for index, from_grid in voxel_scene(textures, Scene(())).to_world.items():
        if own := placed.get(textures.objects[index]):
            in_owner = _in_owner(own) @ np.linalg.inv(as_square(textures.to_grid[index]))
            clouds.append(_Cloud(own.owner.session_uid, index, in_owner))
        else:
            clouds.append(_Cloud(None, index, from_grid))
    return clouds


def _in_owner(placed: Any) -> Array:
    return np.linalg.pinv(np.array(placed.owner.matrix_world)) @ placed.matrix


class Overlay:
    def __init__(self, files: Files) -> None:
        self._bakes = bakes = Bakes.of(files)
        self._buffer, self._items = GpuBuffer.of(bakes), []
        self._scene_uid = bpy.context.scene.session_uid
        indices = bakes.textures.object_indices if bakes.textures else {}
        graph, self._differs = bpy.context.evaluated_depsgraph_get(), False
        with current_scene(as_baked=True) as (scene, snapshot):
            for placed in snapshot.meshes:
                instance, owner = scene.by_name.get(placed.name), placed.owner
                if instance is None or not (placed.name in indices or bakes.shadows):
                    continue
                rest = snapshot.at_rest.get(placed.name)
                index, loops = indices.get(placed.name, -1), rest.loops if rest else None
                self._items.append(
                    _Item(owner.session_uid, index, _in_owner(placed), instance.surface, loops)
                )
                if owner.type == "MESH" and placed.random_id is None:
                    shown = len(owner.evaluated_get(graph).data.vertices)
                    self._differs |= shown != len(instance.surface.vertices)
            self._clouds = _clouds(bakes.textures, snapshot) if bakes.textures else []
            self._differs |= any(
                c.name in indices and c.owner.type != "MESH" for c in snapshot.clouds
            )
        self._gpu: dict[object, Any] = {}
        self._handle = bpy.types.SpaceView3D.draw_handler_add(
            self._on_draw, (), "WINDOW", "POST_VIEW"
        )

    def remove(self) -> None:
        bpy.types.SpaceView3D.draw_handler_remove(self._handle, "WINDOW")
        self._gpu.clear()

    def _on_draw(self) -> None:
        if bpy.context.scene.session_uid == self._scene_uid:
            self.draw(np.array(bpy.context.region_data.perspective_matrix))

    def _made(self, key: object, make: Any) -> Any:
        """GPU objects are made at the first draw, when there is a context for them."""
        if key not in self._gpu:
            self._gpu[key] = make()
        return self._gpu[key]

    def draw(self, world_to_clip: Array) -> None:
        words = self._made("words", lambda: shaders.words_texture(self._buffer))
        owners = {
            each.session_uid: each for each in bpy.context.scene.objects if each.visible_get()
        }
        try:
            gpu.state.depth_test_set("LESS_EQUAL")
            gpu.state.depth_mask_set(True)
            if self._differs:  # Blender's coarser mesh, or its spheres, would poke through the bake
                gpu.state.active_framebuffer_get().clear(depth=1.0)
            if self._items:
                self._draw_surfaces(world_to_clip, words, owners)
            if self._clouds:
                self._draw_clouds(world_to_clip, words, owners)
            if self._bakes.volume:
                to_world = volume_matrix() @ self._bakes.volume.to_space
                self._draw_volume(world_to_clip @ to_world, words)
        finally:
            gpu.state.depth_mask_set(False)
            gpu.state.depth_test_set("NONE")
            gpu.state.blend_set("NONE")

    def _bound(self, make: Callable[[GpuBuffer], Any], words: Any) -> Any:
        shader = self._made(make, lambda: make(self._buffer))
        shader.bind()
        shader.uniform_sampler("dt_words", words)
        return shader

    def _draw_surfaces(self, world_to_clip: Array, words: Any, owners: dict[int, Any]) -> None:
        shader = self._bound(shaders.surface_shader, words)
        for item in self._items:
            if owner := owners.get(item.owner_uid):
                matrix = np.array(owner.matrix_world) @ item.in_owner
                shader.uniform_float("to_clip", Matrix((world_to_clip @ matrix).tolist()))
                for index in range(3 if self._bakes.shadows else 0):  # else optimised away
                    shader.uniform_float(f"row{index}", matrix[index].tolist())
                sign = 1 if np.linalg.det(matrix) > 0 else -1
                shader.uniform_int("choice", _choice(item.index, sign))
                self._batch(item, owner).draw(shader)

    def _batch(self, item: _Item, owner: Any) -> Any:
        surface = item.surface
        if item.loops is not None:
            mesh = owner.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
            if len(mesh.vertices) == len(surface.vertices) and len(mesh.loops) > item.loops.max():
                posed = MeshData(mesh, None)
                normals = posed.corner_normals()[item.loops]
                return _triangles(surface, posed.vertices(), normals)
        return self._made(surface, lambda: _triangles(surface, surface.vertices, surface.normals))

    def _draw_clouds(self, world_to_clip: Array, words: Any, owners: dict[int, Any]) -> None:
        shader = self._bound(shaders.cloud_shader, words)
        for cloud in self._clouds:
            if cloud.owner_uid is None or cloud.owner_uid in owners:
                matrix = owners[cloud.owner_uid].matrix_world if cloud.owner_uid else np.eye(4)
                shader.uniform_int("choice", _choice(cloud.index, 1))
                _cast_rays(shader, world_to_clip @ np.array(matrix) @ cloud.in_owner)

    def _draw_volume(self, voxels_to_clip: Array, words: Any) -> None:
        gpu.state.depth_test_set("NONE")
        gpu.state.blend_set("ALPHA_PREMULT")
        _cast_rays(self._bound(shaders.volume_shader, words), voxels_to_clip)


def _choice(index: int, sign: int) -> tuple[int, int, int, int]:
    stored = bpy.context.scene.dagtex
    return index, SHOWN[stored.shown], FILTERS.index(stored.filter), sign


def _cast_rays(shader: Any, voxels_to_clip: Array) -> None:
    shader.uniform_float("to_voxels", Matrix(np.linalg.pinv(voxels_to_clip).tolist()))
    shaders.triangle_batch(position=np.array([[(-1, -1), (3, -1), (-1, 3)]])).draw(shader)


def _triangles(surface: Surface, vertices: Array, normals: Array) -> Any:
    return shaders.triangle_batch(
        position=surface.vertices[surface.triangles],
        normal=surface.normals,
        posed_position=vertices[surface.triangles],
        posed_normal=normals,
    )
