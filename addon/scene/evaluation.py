"""A snapshot of a scene as it renders.

Python is offered only the viewport's evaluation, whose modifiers and visibility differ from
what Cycles sees. A render engine is handed the other, so a tiny one takes the snapshot.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import bpy
import numpy as np

from ...core.model.arrays import Array, box_corners, transform_points
from ...core.model.digest import Unrepeatable
from ...core.model.scene import PlacedProbe, Surface
from ..cycles.operator import run_bake
from ..materials.nodes import all_nodes, node_tree
from ..scratch import NAME, Scratch, read
from .clouds import is_cloud, read_points
from .describe import Describer
from .mesh import MeshData
from .strands import read_strands


@dataclass(frozen=True)
class Placed:
    """One mesh in one place."""

    name: str
    owner: Any  # the user's object that puts it there
    source: Any  # the user's object that it is, or is an instance of
    mesh: MeshData
    materials: tuple[Any, ...]
    matrix: Array
    random_id: int | None  # of an instance
    casts_shadow: bool

    def describe(self, describe: Describer) -> object:
        groups = self.source.vertex_groups
        nodes = (n for each in self.materials for n in all_nodes(node_tree(each))) if groups else ()
        if any(node.type == "ATTRIBUTE" and node.attribute_name in groups for node in nodes):
            raise Unrepeatable  # their weights cannot be read as an array
        blocks = describe((self.owner, self.source, *self.materials))
        return blocks, self.mesh, self.matrix, self.random_id


@dataclass(frozen=True)
class PlacedLamp:
    name: str
    owner: Any
    source: Any
    data: Any
    matrix: Array


@dataclass(frozen=True)
class PlacedCloud:
    name: str
    owner: Any
    points: tuple[Array, Array]  # positions and colours
    matrix: Array


@dataclass(frozen=True)
class PlacedStrands:
    name: str
    owner: Any
    source: Any
    tubes: Surface
    matrix: Array


@dataclass
class Snapshot:
    meshes: list[Placed] = field(default_factory=list)
    at_rest: dict[str, MeshData] = field(default_factory=dict)  # by name, where a mesh is posed
    lamps: list[PlacedLamp] = field(default_factory=list)
    clouds: list[PlacedCloud] = field(default_factory=list)
    strands: list[PlacedStrands] = field(default_factory=list)  # those that cast shadows
    probes: list[PlacedProbe] = field(default_factory=list)
    shapeless: list[str] = field(default_factory=list)  # volumes, points and particle hair
    is_whole: bool = True  # it holds all that Cycles would render: no hair, points or volume
    left_out: tuple[str, ...] = ()  # the objects that render, but that this bake must not see

    def names_with(self, test: Callable[[Any], bool]) -> list[str]:
        """The meshes that have a material which passes a test."""
        passes = cache(test)
        return [each.name for each in self.meshes if any(map(passes, each.materials))]


def take_snapshot(scene: Any, scratch: Scratch, frame: int | None = None) -> Snapshot:
    """Its meshes are copies that live as long as `scratch`."""
    snapshot = Snapshot()
    bpy.context.view_layer.update()  # a script may have changed the frame since the last update
    with Scratch() as staging:
        stage = staging.keep(scene.copy())
        if frame is not None:
            stage.frame_current = frame
        resting = {
            _unposed_copy(original, stage, staging): original.name_full
            for original in scene.objects
            if _is_posed(original)
        }
        _evaluate(stage, staging, lambda graph: _collect(graph, resting, scratch, snapshot))
    return snapshot


def _is_posed(original: Any) -> bool:
    return original.type == "MESH" and bool(
        original.data.shape_keys or any(m.type == "ARMATURE" for m in original.modifiers)
    )


def _unposed_copy(original: Any, stage: Any, scratch: Scratch) -> Any:
    copy = scratch.keep(original.copy())
    copy.animation_data_clear()
    copy.show_only_shape_key, copy.active_shape_key_index = True, 0
    for modifier in copy.modifiers:
        modifier.show_render &= modifier.type != "ARMATURE"
    stage.collection.objects.link(copy)
    return copy


def _evaluate(stage: Any, scratch: Scratch, visit: Callable[[Any], None]) -> None:
    failures: list[BaseException] = []

    class Engine(bpy.types.RenderEngine):
        bl_idname, bl_label = "DAGTEX_SNAPSHOT", "DagTex"

        def bake(
            self, graph: Any, _object: Any, _type: Any, _filter: Any, _x: Any, _y: Any
        ) -> None:
            try:
                visit(graph)
            except BaseException as error:  # Blender would print it and carry on
                failures.append(error)

    mesh = scratch.mesh(np.eye(3), np.array([(0, 1, 2)]))
    mesh.update(calc_edges=True)
    mesh.color_attributes.active_color = mesh.color_attributes.new(NAME, "FLOAT_COLOR", "POINT")
    pretext = scratch.object(mesh, stage)
    pretext[NAME] = True
    bpy.utils.register_class(Engine)
    try:
        stage.render.engine = Engine.bl_idname
        run_bake(stage, pretext, type="EMIT", target="VERTEX_COLORS")
    finally:
        bpy.utils.unregister_class(Engine)
    if failures:
        raise failures[0]


def _collect(graph: Any, resting: dict[Any, str], scratch: Scratch, snapshot: Snapshot) -> None:
    copies: dict[int, MeshData] = {}
    counts: Counter[str] = Counter()
    taken = {each.name_full for each in bpy.data.objects}
    for entry in graph.object_instances:
        evaluated = entry.object
        source = evaluated.original
        owner = entry.parent.original if entry.is_instance else source
        matrix = np.array(entry.matrix_world)
        if evaluated.type in ("CURVES", "POINTCLOUD", "VOLUME") or evaluated.particle_systems:
            snapshot.is_whole = False
            if entry.show_self and owner.visible_shadow and source.visible_shadow:
                _note_caster(evaluated, owner, matrix, snapshot)
        if evaluated.type == "LIGHT_PROBE" and evaluated.data.type == "SPHERE":
            snapshot.probes.append(_probe(evaluated.data, matrix))
        has_faces = evaluated.type == "MESH" and (evaluated.data.polygons or source.mode == "EDIT")
        is_wanted = has_faces or evaluated.type == "LIGHT" or is_cloud(evaluated)
        if not is_wanted or not entry.show_self or NAME in owner:
            continue
        if owner in resting:
            if has_faces and not entry.is_instance:
                snapshot.at_rest[resting[owner]] = _copy(evaluated, scratch)
            continue
        name = owner.name_full
        # A curve or text comes as an instance of itself, and keeps its own name.
        if entry.is_instance and not (
            source == owner and owner.type != "MESH" and not counts[name]
        ):
            stem = f"{name}/{source.name_full}" if source != owner else name
            while name in taken:
                name = f"{stem}/{counts[stem]}"
                counts[stem] += 1
            taken.add(name)
        counts[name] += entry.is_instance
        if evaluated.type == "LIGHT":
            snapshot.lamps.append(PlacedLamp(name, owner, source, evaluated.data.original, matrix))
            continue
        if not has_faces:
            snapshot.clouds.append(PlacedCloud(name, owner, read_points(evaluated), matrix))
            continue
        key = evaluated.data.as_pointer()
        if key not in copies:
            copies[key] = _copy(evaluated, scratch)
        override = graph.view_layer.material_override
        slots = [override or slot.material for slot in evaluated.material_slots] or [override]
        snapshot.meshes.append(
            Placed(
                name,
                owner,
                source,
                copies[key],
                tuple(material and material.original for material in slots),
                matrix,
                entry.random_id & 0xFFFFFFFF if entry.is_instance else None,
                owner.visible_shadow and source.visible_shadow,
            )
        )


def _probe(data: Any, matrix: Array) -> PlacedProbe:
    kind = "parallax" if data.use_custom_parallax else "influence"
    reach = np.full(3, getattr(data, f"{kind}_distance"))
    is_box = getattr(data, f"{kind}_type") == "BOX"
    return PlacedProbe(
        matrix[:3, 3], transform_points(matrix, box_corners(-reach, reach)) if is_box else None
    )


def _note_caster(evaluated: Any, owner: Any, matrix: Array, snapshot: Snapshot) -> None:
    has_hair = any(
        each.settings.type == "HAIR" and each.settings.render_type == "PATH"
        for each in evaluated.particle_systems
    )
    if has_hair or evaluated.type in ("POINTCLOUD", "VOLUME"):
        snapshot.shapeless.append(owner.name_full)
    elif evaluated.type == "CURVES" and (tubes := read_strands(evaluated.data)):
        name = f"{owner.name_full}/strands"
        snapshot.strands.append(PlacedStrands(name, owner, evaluated.original, tubes, matrix))


def _copy(evaluated: Any, scratch: Scratch) -> MeshData:
    mesh = evaluated.data
    copy = scratch.keep(bpy.data.meshes.new_from_object(evaluated))
    location, size = mesh.texspace_location.copy(), mesh.texspace_size.copy()
    copy.use_auto_texspace, copy.texspace_location, copy.texspace_size = False, location, size
    deformed = evaluated.original.modifiers and len(mesh.vertices) == len(copy.vertices)
    return MeshData(copy, read(mesh.vertices, "undeformed_co", 3) if deformed else None)
