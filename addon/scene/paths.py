"""How Cycles follows light through a scene, and what of it no other transport models."""

import math
from typing import Any

from ...core.model.progress import listed
from ...core.model.scene import Paths
from ..materials.closures import output_input
from ..materials.optics import depends_on_the_ray
from .evaluation import Snapshot
from .lamps import has_own_nodes
from .light_groups import glowing, rendered_world
from .linking import linked_collection

_NARROWEST_SPREAD = math.radians(20)  # a narrower beam misses most points on its lamp


def read_paths(scene: Any, snapshot: Snapshot) -> Paths:
    cycles, world = getattr(scene, "cycles", None), rendered_world(scene)
    if cycles is None:
        return Paths()
    bounces = min(cycles.diffuse_bounces, cycles.max_bounces)
    worlds, lamps = [world] if world else [], [(each.name, each.data) for each in snapshot.lamps]
    features = {
        "hair, points or a volume": [*snapshot.shapeless, *(e.name for e in snapshot.strands)],
        "a volume shader": snapshot.names_with(lambda each: output_input(each, "Volume"))
        + [each.name for each in worlds if output_input(each, "Volume")],
        "nodes": [name for name, data in lamps if has_own_nodes(data)],
        "a power that is not normalized": [
            n for n, d in lamps if not getattr(d, "normalize", True)
        ],
        "a narrow spread": [n for n, d in lamps if getattr(d, "spread", 1) < _NARROWEST_SPREAD],
        "a bounce limit": [name for name, data in lamps if data.cycles.max_bounces < bounces],
        "emission with shadow linking": [
            each.name for each in glowing(snapshot) if linked_collection(each, "blocker")
        ],
        "emission that varies with the ray": snapshot.names_with(
            lambda each: each and depends_on_the_ray(each)
        )
        + [each.name for each in worlds if depends_on_the_ray(each)],
        "Fast GI Approximation": [scene.name] * cycles.use_fast_gi,
        "Open Shading Language": [scene.name] * cycles.shading_system,
    }
    reasons = tuple(f"{what} ({listed(names)})" for what, names in features.items() if names)
    return Paths(bounces, cycles.sample_clamp_indirect, reasons)
