"""How each layer is computed from a material. A new layer of materials needs one recipe here.

A Principled BSDF with simple inputs is read directly. Any other material is baked by Cycles, from
a copy in which each BSDF emits the layer's value.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...core.material.operations import product, stacked
from ...core.model.material import Attribute, Constant, Function, Source
from ..scene.mesh import MeshData
from .direct import Principled
from .nodes import feeding, socket

_METALS = ("BSDF_GLOSSY", "BSDF_ANISOTROPIC", "BSDF_METALLIC")
# What a BSDF emits: a number, one of its input sockets, or one of either for each channel.
Emitted = Any


@dataclass(frozen=True)
class Recipe:
    read: Callable[[Principled], Source]
    # Takes a BSDF node and the material's occlusion socket. None where Cycles has a pass for it.
    emit: Callable[[Any, Any], Emitted] | None
    # Takes a material with no nodes, or None, and its mesh. Giving None means the neutral value.
    without_nodes: Callable[[Any, MeshData], Source | None] = lambda *_: None
    # The Principled inputs that an exported layer replaces, and values that leave it as it is.
    replaces: Mapping[str, Any] = field(default_factory=dict)
    is_for_shadow_rays: bool = False


def from_input(name: str, otherwise: float, unchanged: Any = 1) -> Recipe:
    """The recipe for one input of the Principled BSDF. A BSDF that lacks it gives `otherwise`."""
    return Recipe(
        lambda bsdf: bsdf.input(name),
        lambda node, _: socket(node, name) or otherwise,
        replaces={name: unchanged},
    )


def _emitted_color(node: Any, _: Any) -> Emitted:
    color = socket(node, "Base Color") or socket(node, "Color")
    return color if color and node.type != "EMISSION" else 0.0


def _plain_color(material: Any, mesh: MeshData) -> Source | None:
    if material:
        return Constant(tuple(material.diffuse_color[:3]))
    colors = mesh.layer(mesh.default_colors)
    return None if colors is None else Attribute(colors[..., :3])


def _emitted_orm(node: Any, occlusion: Any) -> Emitted:
    roughness = node.type != "BSDF_DIFFUSE" and socket(node, "Roughness")
    metallic = socket(node, "Metallic") or float(node.type in _METALS)
    return occlusion or 1.0, roughness or 1.0, metallic


def _emitted_normal(node: Any, _: Any) -> Emitted:
    """In the world, from 0 to 1. Cycles' own pass would make the mean of its samples unit again."""
    tree, own = node.id_data, socket(node, "Normal")
    unit, shift = (tree.nodes.new("ShaderNodeVectorMath") for _ in range(2))
    unit.operation, shift.operation = "NORMALIZE", "MULTIPLY_ADD"
    bent = own and feeding(own)
    tree.links.new(
        bent or tree.nodes.new("ShaderNodeNewGeometry").outputs["Normal"], unit.inputs[0]
    )
    tree.links.new(unit.outputs[0], shift.inputs[0])
    shift.inputs[1].default_value = shift.inputs[2].default_value = (0.5, 0.5, 0.5)
    return shift.outputs[0]


def _emitted_transmittance(node: Any, _: Any) -> Emitted:
    if node.type != "BSDF_PRINCIPLED":
        return socket(node, "Color") if node.type == "BSDF_TRANSPARENT" else 0.0
    tree, alpha = node.id_data, socket(node, "Alpha")
    invert = tree.nodes.new("ShaderNodeInvert")
    invert.inputs["Color"].default_value = (alpha.default_value,) * 4
    if source := feeding(alpha):
        tree.links.new(source, invert.inputs["Color"])
    return invert.outputs[0]


RECIPES = {
    "base_color": Recipe(
        lambda bsdf: bsdf.input("Base Color"),
        _emitted_color,
        _plain_color,
        {"Base Color": (1, 1, 1, 1)},
    ),
    "alpha": from_input("Alpha", 1.0),
    "normal": Recipe(
        Principled.normal,
        _emitted_normal,
        lambda _, mesh: Attribute(mesh.geometry.normals),
        {"Normal": (0, 0, 0)},
    ),
    "orm": Recipe(
        lambda bsdf: stacked(bsdf.occlusion(), bsdf.input("Roughness"), bsdf.input("Metallic")),
        _emitted_orm,
        lambda material, _: material and Constant((1, material.roughness, material.metallic)),
        {"Roughness": 1, "Metallic": 1},
    ),
    "emission": Recipe(
        lambda bsdf: product(bsdf.input("Emission Color"), bsdf.input("Emission Strength")),
        None,
        replaces={"Emission Color": (0, 0, 0, 1), "Emission Strength": 0},
    ),
    "transmittance": Recipe(
        lambda bsdf: Function(lambda alpha: 1 - alpha, (bsdf.input("Alpha"),)),
        _emitted_transmittance,
        is_for_shadow_rays=True,
    ),
}
# The share of a surface that is not a Transparent BSDF. Other layers are divided by it.
COVERAGE = Recipe(lambda _: Constant((1.0,)), lambda *_: 1.0)
