"""Drawing bakes over the viewport. It holds numbers and arrays alone, so undo cannot break it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import bpy
import gpu
import numpy as np
from mathutils import Matrix

from ...core.model.arrays import Array
from ...core.model.layers import SHOWN
from ...core.model.scene import Surface
from ...core.model.settings import FILTERS
from ...core.model.srgb import srgb_to_linear
from ..scene.mesh import MeshData
from ..scene.volume_object import volume_matrix
from ..stored.scene_settings import group_tints
from . import programs, shaders, view_transform
from .contents import MeshItem, NewRows, Part, ViewportContents

OwnedItem = tuple[MeshItem, Any]  # an item, and the object that owns it
OwnedPart = tuple[MeshItem, Any, Part | None]
_ALL, _OPAQUE, _CLEAR = range(3)  # the pixels that a pass keeps


class Overlay:
    def __init__(
        self, contents: ViewportContents, scene: Any, uids: Mapping[str, int], files: object
    ) -> None:
        """`uids` has the `session_uid` of each owner, which stays the same if it is renamed."""
        self._contents, self._uids, self.scene_uid = contents, uids, scene.session_uid
        self.files = files  # what tells the bakes that it shows from any others
        self._gpu: dict[object, Any] = {}
        self._shaders: dict[object, Any] = {}
        self.failure: str | None = None  # why it has stopped drawing, for the sidebar to say
        self._unwritten: list[NewRows] = []
        self._table: tuple[object, Array | None] = None, None  # of the view transform, by its key
        self._handle = bpy.types.SpaceView3D.draw_handler_add(
            self._on_draw, (), "WINDOW", "POST_VIEW"
        )

    def remove(self) -> None:
        bpy.types.SpaceView3D.draw_handler_remove(self._handle, "WINDOW")
        self._gpu, self._shaders = {}, {}

    def take_over_from(self, other: "Overlay") -> None:
        """Compiling takes seconds, and a new bake often has the same programs and view."""
        self._table = other._table
        if other._contents.reader == self._contents.reader:
            self._shaders = other._shaders

    def write(self, rows: NewRows) -> None:
        self._unwritten.append(rows)

    def follow_view(self, scene: Any) -> bool:
        """Whether its view transform has changed. No data may be added while a window draws."""
        key = view_transform.table_key(scene) if self._contents.is_lit else None
        if key == self._table[0]:
            return False
        self._table = key, view_transform.color_table(scene) if key else None
        self._gpu.pop("table", None)
        return True

    def _on_draw(self) -> None:
        context = bpy.context
        if context.scene.session_uid == self.scene_uid:
            self.draw(np.array(context.region_data.perspective_matrix), context.space_data)

    def _made(self, key: object, make: Any) -> Any:
        """GPU objects are made at the first draw, when there is a context for them."""
        if key not in self._gpu:
            self._gpu[key] = make()
        return self._gpu[key]

    def draw(self, world_to_clip: Array, space: Any = None) -> None:
        """`space` is the 3D viewport, whose local view and overlay settings then apply."""
        if self.failure:
            return
        contents = self._contents
        visible = [each for each in bpy.context.scene.objects if each.visible_get(viewport=space)]
        # Blender draws what is being edited or painted, with its handles and in its current shape.
        by_uid = {each.session_uid: each for each in visible if each.mode in ("OBJECT", "POSE")}
        owners = {name: by_uid[uid] for name, uid in self._uids.items() if uid in by_uid}
        placed = [(item, owners[item.owner]) for item in contents.items if item.owner in owners]
        if space is None:
            self.follow_view(bpy.context.scene)
        try:
            self._write_rows()
            gpu.state.depth_test_set("LESS_EQUAL")
            gpu.state.depth_mask_set(True)
            self._gpu["view"] = self._view_texture(world_to_clip)
            has_glass = any(part.is_clear for item, _ in placed for part in item.parts)
            if (contents.differs or has_glass) and len(by_uid) == len(visible):
                self._replace_depth(world_to_clip, placed)
            self._draw_surfaces(world_to_clip, [each for each in placed if self._is_drawn(each[0])])
            self._draw_clouds(world_to_clip, owners)
            if contents.volume_to_space is not None:
                self._draw_volume(world_to_clip @ volume_matrix() @ contents.volume_to_space)
            if space and space.overlay.show_overlays and space.overlay.show_outline_selected:
                self._draw_outlines(
                    world_to_clip, [each for each in placed if each[1].select_get()]
                )
        except shaders.ShaderFailure as error:
            self.failure = str(error)
        finally:
            gpu.state.color_mask_set(True, True, True, True)
            gpu.state.depth_mask_set(False)
            gpu.state.depth_test_set("NONE")
            gpu.state.blend_set("NONE")

    def _view_texture(self, world_to_clip: Array) -> Any:
        scene, tints = bpy.context.scene, _tints(self._contents.groups)
        is_scene_light = self._contents.is_lit and SHOWN[scene.dagtex.shown] == SHOWN["combined"]
        exposure = view_transform.exposure(scene) if is_scene_light else 1
        has_table = is_scene_light and self._table[1] is not None
        return shaders.view_texture(_eye(world_to_clip), exposure, has_table, tints)

    def _textures(self) -> dict[str, Any]:
        # Vulkan crashes on a sampler with no texture, even one that is unread.
        atlas, table = (
            np.zeros((1, 1, 3)) if each is None or not len(each) else each
            for each in (self._contents.atlas, self._table[1])
        )
        return {
            "dt_words": self._made("words", lambda: shaders.words_texture(self._contents.words)),
            "dt_atlas": self._made("atlas", lambda: shaders.color_texture(atlas)),
            "dt_table": self._made("table", lambda: shaders.color_texture(table)),
        }

    def _write_rows(self) -> None:
        gpu.state.depth_test_set("NONE")
        gpu.state.blend_set("NONE")
        while self._unwritten:
            new, textures = self._unwritten.pop(0), self._textures()
            runs = [("dt_words", top, shaders.words_texture(rows)) for top, rows in new.words]
            runs += [("dt_atlas", top, shaders.color_texture(rows)) for top, rows in new.atlas]
            for name, top, rows in runs:
                shaders.write_rows(self._shader(programs.copy_rows), textures[name], top, rows)

    def _is_drawn(self, item: MeshItem) -> bool:
        return item.index >= 0 or self._contents.draws_unbaked

    def _shader(self, make: Callable[..., programs.Program], *options: str) -> Any:
        if (key := (make, *options)) not in self._shaders:
            self._shaders[key] = shaders.compiled(make(self._contents.reader, *options))
        shader = self._shaders[key]
        shader.bind()
        return shader

    def _reading(self, make: Callable[..., programs.Program], *options: str) -> Any:
        """A bound shader that reads the bakes."""
        textures = self._textures() | {"dt_view": self._gpu["view"]}
        shader = self._shader(make, *options)
        for name, texture in textures.items():
            with suppress(ValueError):  # what a shader does not read is optimised away
                shader.uniform_sampler(name, texture)
        return shader

    def _replace_depth(self, world_to_clip: Array, placed: list[OwnedItem]) -> None:
        """Blender's coarser meshes would poke through the bake, and its glass is opaque.

        So only the meshes that are not drawn here may hide it.
        """
        gpu.state.active_framebuffer_get().clear(depth=1.0)
        gpu.state.color_mask_set(False, False, False, False)
        for item, owner in placed:
            if not self._is_drawn(item):
                self._draw_flat(world_to_clip, item, owner, (0, 0, 0))
        gpu.state.color_mask_set(True, True, True, True)

    def _draw_flat(
        self, world_to_clip: Array, item: MeshItem, owner: Any, color: Any, part: Part | None = None
    ) -> None:
        shader = self._shader(programs.flat)
        to_clip = world_to_clip @ np.array(owner.matrix_world) @ item.in_owner
        shader.uniform_float("u_to_clip", Matrix(to_clip.tolist()))
        shader.uniform_float("u_color", (*color, 1))
        self._batch(item, owner, part).draw(shader)

    def _draw_outlines(self, world_to_clip: Array, selected: list[OwnedItem]) -> None:
        """Blender has drawn its own outlines already, and the bake has covered them."""
        if not selected:
            return
        size = gpu.state.viewport_get()[2:]
        if self._gpu.get("mask size") != size:
            self._gpu |= {"mask size": size, "mask": gpu.types.GPUOffScreen(*size)}
        mask, theme = self._gpu["mask"], bpy.context.preferences.themes[0].view_3d
        with mask.bind():
            gpu.state.active_framebuffer_get().clear(color=(0, 0, 0, 0))
            gpu.state.depth_test_set("NONE")
            gpu.state.blend_set("NONE")
            for item, owner in selected:
                is_active = owner == bpy.context.view_layer.objects.active
                color = theme.object_active if is_active else theme.object_selected
                self._draw_flat(world_to_clip, item, owner, srgb_to_linear(np.array(color[:3])))
        gpu.state.depth_test_set("NONE")
        shader = self._shader(programs.outline)
        shader.uniform_sampler("dt_words", mask.texture_color)
        shaders.fill_screen(shader)

    def _draw_surfaces(self, world_to_clip: Array, placed: list[OwnedItem]) -> None:
        """Depth comes first, so that each pixel of the opaque parts is shaded once."""
        opaque, clear = list[OwnedPart](), list[OwnedPart]()
        for item, owner in placed:
            parts: list[Part | None] = [*item.parts] or [None]
            for part in parts:
                is_clear = part.is_clear if part else self._contents.has_alpha
                (clear if is_clear else opaque).append((item, owner, part))
        gpu.state.color_mask_set(False, False, False, False)
        for item, owner, part in opaque:
            self._draw_flat(world_to_clip, item, owner, (0, 0, 0), part)
        gpu.state.color_mask_set(True, True, True, True)
        gpu.state.depth_mask_set(False)
        self._shade(world_to_clip, opaque, _ALL)
        if self._contents.has_sky and not bpy.context.scene.render.film_transparent:
            _cast_rays(self._reading(programs.sky), world_to_clip)
        gpu.state.depth_mask_set(True)
        self._shade(world_to_clip, clear, _OPAQUE)
        gpu.state.depth_mask_set(False)
        gpu.state.blend_set("ALPHA")
        self._shade(world_to_clip, clear, _CLEAR)
        gpu.state.blend_set("NONE")
        gpu.state.depth_mask_set(True)

    def _shade(self, world_to_clip: Array, parts: list[OwnedPart], kept: int) -> None:
        for item, owner, part in parts:
            shader = self._reading(programs.surface, item.flags)
            matrix = np.array(owner.matrix_world) @ item.in_owner
            shader.uniform_float("u_to_clip", Matrix((world_to_clip @ matrix).tolist()))
            with suppress(ValueError):  # without shadows or lamps, they are optimised away
                for index in range(3):
                    shader.uniform_float(f"u_row{index}", matrix[index].tolist())
            sign = 1 if np.linalg.det(matrix) > 0 else -1
            shader.uniform_int(
                "u_choice", _choice(item.index, sign, kept << 4 | item.group + 1 << 8)
            )
            for name, levels in zip(
                programs.OWN_TEXTURES, part.textures if part else (), strict=False
            ):
                shader.uniform_sampler(
                    name, self._made(id(levels), partial(shaders.color_texture, levels))
                )
            self._batch(item, owner, part).draw(shader)

    def _batch(self, item: MeshItem, owner: Any, part: Part | None = None) -> Any:
        surface = item.surface
        if item.loops is not None:
            mesh = owner.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
            if len(mesh.vertices) == len(surface.vertices) and len(mesh.loops) > item.loops.max():
                posed = MeshData(mesh, None)
                normals = posed.corner_normals()[item.loops]
                return _triangles(surface, posed.vertices(), normals, part)
        return self._made(
            (surface, part), lambda: _triangles(surface, surface.vertices, surface.normals, part)
        )

    def _draw_clouds(self, world_to_clip: Array, owners: Mapping[str, Any]) -> None:
        for cloud in self._contents.clouds:
            if cloud.owner is None or cloud.owner in owners:
                matrix = owners[cloud.owner].matrix_world if cloud.owner else np.eye(4)
                shader = self._reading(programs.cloud)
                shader.uniform_int("u_choice", _choice(cloud.index, 1, 0))
                _cast_rays(shader, world_to_clip @ np.array(matrix) @ cloud.in_owner)

    def _draw_volume(self, voxels_to_clip: Array) -> None:
        gpu.state.depth_test_set("NONE")
        gpu.state.blend_set("ALPHA_PREMULT")
        _cast_rays(self._reading(programs.volume), voxels_to_clip)


def _eye(world_to_clip: Array) -> Array:
    """As `Camera.eye`."""
    eye = np.linalg.pinv(world_to_clip) @ (0, 0, -1, 0)
    return eye / eye[3] if world_to_clip[3, :3].any() else eye * (1, 1, 1, 0)


def _tints(names: list[str]) -> Array:
    tints = group_tints(bpy.context.scene.dagtex)
    return np.reshape([tints.get(name, (1, 1, 1)) for name in names], (-1, 3))


def _choice(index: int, sign: int, flags: int) -> tuple[int, int, int, int]:
    stored = bpy.context.scene.dagtex
    return index, SHOWN[stored.shown], FILTERS.index(stored.filter) | flags, sign


def _cast_rays(shader: Any, voxels_to_clip: Array) -> None:
    shader.uniform_float("u_to_voxels", Matrix(np.linalg.pinv(voxels_to_clip).tolist()))
    shaders.fill_screen(shader)


def _triangles(surface: Surface, vertices: Array, normals: Array, part: Part | None) -> Any:
    own = part.triangles if part else slice(None)
    return shaders.triangle_batch(
        position=surface.vertices[surface.triangles[own]],
        normal=surface.normals[own],
        posed_position=vertices[surface.triangles[own]],
        posed_normal=normals[own],
        **(part.attributes if part else {}),
    )
