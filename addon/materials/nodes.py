"""Questions about node trees. Nodes are found by type, and sockets by identifier."""

from collections.abc import Collection, Iterator
from typing import Any

import bpy

SEE_THROUGH = ("BSDF_TRANSPARENT", "HOLDOUT")  # to the camera
_IN_THE_WORLD = (("NEW_GEOMETRY", "Position"), ("OBJECT_INFO", "Location"))


def node_tree(owner: Any) -> Any:
    """The tree that a material or world renders with, or None."""
    if owner is None or (bpy.app.version < (5, 0) and not owner.use_nodes):
        return None
    return owner.node_tree


def socket(node: Any, identifier: str) -> Any:
    return next((each for each in node.inputs if each.identifier == identifier), None)


def feeding(target: Any) -> Any:
    """The output socket that feeds an input, through any reroutes, or None."""
    while target.is_linked:
        link = target.links[0]
        if link.is_muted or not link.is_valid:
            break
        if link.from_node.type != "REROUTE":
            return link.from_socket
        target = link.from_node.inputs[0]
    return None


def all_nodes(tree: Any) -> Iterator[Any]:
    """The nodes of a tree and of its groups."""
    for node in tree.nodes if tree else ():
        yield node
        if node.type == "GROUP":
            yield from all_nodes(node.node_tree)


def used_outputs(material: Any) -> Iterator[Any]:
    nodes = (node for node in all_nodes(node_tree(material)) if not node.mute)
    return (output for node in nodes for output in node.outputs if output.is_linked)


def reads_world_position(material: Any) -> bool:
    return any(
        (output.node.type, output.identifier) in _IN_THE_WORLD
        or (
            output.node.type == "TEX_COORD" and output.node.object and output.identifier == "Object"
        )
        for output in used_outputs(material)
    )


def sees_neighbours(material: Any) -> bool:
    """Whether it casts rays at other objects."""
    return any(
        output.node.type in ("AMBIENT_OCCLUSION", "RAYCAST", "MATERIAL_RAYCAST")
        and not getattr(output.node, "only_local", False)
        for output in used_outputs(material)
    )


def varies_by_instance(material: Any) -> bool:
    """Whether two instances of one mesh can look different under this material."""
    return (
        reads_world_position(material)
        or sees_neighbours(material)
        or any(
            output.node.type in ("OBJECT_INFO", "PARTICLE_INFO", "VECT_TRANSFORM")
            or (output.node.type == "NEW_GEOMETRY" and output.identifier.endswith("Normal"))
            or (output.node.type == "ATTRIBUTE" and output.node.attribute_type != "GEOMETRY")
            for output in used_outputs(material)
        )
    )


def _may_be_positive(target: Any) -> bool:
    value = target.default_value
    return target.is_linked or (value if isinstance(value, float) else max(value[:3])) > 0


def is_bare_color(tree: Any) -> bool:
    """Whether Surface gets a colour and no shader, which Cycles takes as emission."""
    output = tree.get_output_node("CYCLES")
    source = output and feeding(socket(output, "Surface"))
    return bool(source) and source.type != "SHADER"


def gives_light(owner: Any) -> bool:
    """Whether a material or world may give off light."""
    tree = node_tree(owner)
    if tree is None:
        return isinstance(owner, bpy.types.World) and max(owner.color) > 0
    for node in all_nodes(tree):
        prefix = "Emission " if node.type == "BSDF_PRINCIPLED" else ""
        if node.type in ("BSDF_PRINCIPLED", "EMISSION", "BACKGROUND") and all(
            _may_be_positive(socket(node, prefix + name)) for name in ("Color", "Strength")
        ):
            return True
    return is_bare_color(tree)


def has_transparency(material: Any) -> bool:
    return any(node.type in SEE_THROUGH for node in all_nodes(node_tree(material)))


def _has_alpha(material: Any) -> bool:
    shaders = (node for node in all_nodes(node_tree(material)) if node.type == "BSDF_PRINCIPLED")
    alphas = (socket(node, "Alpha") for node in shaders)
    return has_transparency(material) or any(_is_partly(alpha) for alpha in alphas)


def visible_maps(materials: Collection[Any]) -> list[str]:
    """The maps that an unlit picture of these materials needs."""
    extras = {"alpha": _has_alpha, "emission": gives_light}
    return ["base_color", *(name for name, has in extras.items() if any(map(has, materials)))]


def occlusion_socket(tree: Any) -> Any:
    """Where glTF import keeps the occlusion texture: an input of a group that renders nothing."""
    groups = (node for node in tree.nodes if node.type == "GROUP" and not node.outputs)
    sockets = (each for node in groups for each in node.inputs if each.name == "Occlusion")
    return next((each for each in sockets if each.is_linked), None)


def _is_partly(target: Any) -> bool:
    return target.is_linked or target.default_value < 1


def bends_normals(material: Any) -> bool:
    """Whether it has a normal map or bump."""
    for node in all_nodes(node_tree(material)):
        has_bump = node.type == "OUTPUT_MATERIAL" and material.displacement_method != "DISPLACEMENT"
        is_shader = node.type.startswith("BSDF_") or has_bump
        target = socket(node, "Normal") or socket(node, "Displacement")
        if is_shader and target and feeding(target):
            return True
    return False
