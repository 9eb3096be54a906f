"""Features of a scene that a bake does not follow. Each gets a warning that names its objects."""

from functools import cache

from ...core.model.progress import listed, warn_about
from ..materials.nodes import all_nodes, node_tree
from .evaluation import Snapshot


def warn_of_eevee_nodes(snapshot: Snapshot) -> None:
    @cache
    def is_for_eevee(material: object) -> bool:
        nodes = all_nodes(node_tree(material))
        return any(node.type == "SHADERTORGB" and node.outputs[0].is_linked for node in nodes)

    if names := [each.name for each in snapshot.meshes if any(map(is_for_eevee, each.materials))]:
        warn_about(names, f"Cycles has no Shader to RGB, so it gives black on {listed(names)}")


def warn_of_linking(snapshot: Snapshot, kind: str) -> None:
    """`kind` is receiver, for light linking, or blocker, for shadow linking."""
    sources = {each.source for each in snapshot.lamps} | {each.source for each in snapshot.meshes}
    linked = (each for each in sources if getattr(each.light_linking, f"{kind}_collection"))
    if names := sorted(each.name_full for each in linked):
        feature = "light" if kind == "receiver" else "shadow"
        warn_about(names, f"this bake does not follow the {feature} linking of {listed(names)}")
