"""What input nodes give on an original object, where its triangulated stand-in would differ.

Cycles is asked each time, so that no rule of its own is restated here.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import bpy
import numpy as np

from ...core.model.arrays import Array, area_vectors, lengths, transform_points, unit
from ...core.transport.cycles import targets_at
from ...core.transport.interface import Points
from ..materials.rewire import Known, object_random
from ..scene.evaluation import Placed, Snapshot
from ..scratch import NAME, Scratch, write
from .operator import use_cycles
from .stand_in import corner_values
from .targets import measured, target_object

_OF_TOPOLOGY = ("Pointiness", "Random Per Island")


class _Question(NamedTuple):
    """One output of an input node."""

    node_type: str
    attribute: tuple[str, str] | None  # its type and name
    output: int

    @classmethod
    def of(cls, output: Any) -> "_Question":
        node = output.node
        attribute = (node.attribute_type, node.attribute_name) if node.type == "ATTRIBUTE" else None
        return cls(node.bl_idname, attribute, list(node.outputs).index(output))

    def emitted(self, scratch: Scratch) -> tuple[Any, Any]:
        """A material that emits it, and that emission's output."""
        material = scratch.material()
        material.cycles.emission_sampling = "NONE"
        tree = material.node_tree
        node, emission = tree.nodes.new(self.node_type), tree.nodes.new("ShaderNodeEmission")
        if self.attribute:
            node.attribute_type, node.attribute_name = self.attribute
        tree.links.new(node.outputs[self.output], emission.inputs[0])
        tree.links.new(emission.outputs[0], tree.nodes.new("ShaderNodeOutputMaterial").inputs[0])
        return material, emission.outputs[0]


@dataclass(frozen=True)
class Originals:
    """The scene in which materials are shaded."""

    scene: Any
    snapshot: Snapshot
    _constants: dict[_Question, dict[str, Array]] = field(default_factory=dict)

    def answer(self, placed: Placed, mesh: Any, output: Any) -> Known | None:
        """Values that vary over the surface become attributes of its stand-in's `mesh`."""
        node = output.node
        is_attribute = node.type == "ATTRIBUTE"
        if node.type == "OBJECT_INFO" and output.identifier == "Random":
            return object_random(placed.source.name, placed.random_id)
        if node.type == "PARTICLE_INFO" or (is_attribute and node.attribute_type != "GEOMETRY"):
            if (question := _Question.of(output)) not in self._constants:
                self._constants[question] = self._of_each_instance(question)
            return self._constants[question].get(placed.name)
        is_lost = is_attribute and (
            (
                node.attribute_name in placed.mesh.mesh.attributes
                or node.attribute_name in placed.source.vertex_groups
            )
            and node.attribute_name not in mesh.attributes
        )
        if not (is_lost or (node.type == "NEW_GEOMETRY" and output.identifier in _OF_TOPOLOGY)):
            return None
        with Scratch() as scratch:
            materials = [_Question.of(output).emitted(scratch)[0]] * len(placed.materials)
            values = corner_values(placed, materials, "EMIT", self.scene)
        attribute = mesh.attributes.new(NAME[1:], "FLOAT_VECTOR", "CORNER")
        write(attribute.data, "vector", values[placed.mesh.loops.ravel()])
        return attribute.name

    def _of_each_instance(self, question: _Question) -> dict[str, Array]:
        """All of the scene emits the value, and a tiny mirror looks at each instance."""
        meshes = [each for each in self.snapshot.meshes if len(each.mesh.geometry.usable)]
        corners = np.array([_largest_triangle(each) for each in meshes])
        oriented, centres = area_vectors(corners), corners.mean(axis=1)
        gaps = np.maximum(1e-3 * np.sqrt(lengths(oriented)), 1e-5 * lengths(centres))[:, None]
        outward, widths = unit(oriented), np.full(len(gaps), gaps.min() / 4)
        targets = targets_at(Points(centres + gaps * outward, -outward, widths))
        with Scratch() as scratch:
            stage, (material, emission) = scratch.keep(self.scene.copy()), question.emitted(scratch)
            use_cycles(stage, 1)
            stage.cycles.sample_clamp_direct = stage.cycles.sample_clamp_indirect = 0
            # The override replaces the mirror's material too. The mirror is what a bake sees first.
            tree = material.node_tree
            mix, mirror = (
                tree.nodes.new("ShaderNodeMixShader"),
                tree.nodes.new("ShaderNodeBsdfGlossy"),
            )
            mirror.inputs["Roughness"].default_value = 0
            tree.links.new(tree.nodes.new("ShaderNodeLightPath").outputs[0], mix.inputs[0])
            tree.links.new(emission, mix.inputs[1])
            tree.links.new(mirror.outputs[0], mix.inputs[2])
            tree.links.new(mix.outputs[0], tree.get_output_node("CYCLES").inputs[0])
            stage.view_layers[bpy.context.view_layer.name].material_override = material
            holder = target_object(stage, targets, "radiance", scratch)
            values = measured(stage, holder, type="GLOSSY", pass_filter={"DIRECT", "INDIRECT"})
        return dict(zip((each.name for each in meshes), values, strict=True))


def _largest_triangle(placed: Placed) -> Array:
    geometry = placed.mesh.geometry
    corners = geometry.vertices[geometry.triangles[geometry.usable]]
    return transform_points(placed.matrix, corners[lengths(area_vectors(corners)).argmax()])
