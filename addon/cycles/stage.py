"""The copy of a scene in which targets are traced, with some of its emitters replaced or moved."""

import math
from collections.abc import Iterable
from typing import Any

import bpy

from ...core.model.lamp import DEFAULT_GROUP
from ...core.transport.cycles import Measure
from ...core.transport.interface import SKY_RAYS
from ...kernels.shadow.records import RANGE_FADE
from ..materials.rewire import world_for_ray
from ..scene.light_groups import rendered_world, world_group
from ..scene.linking import link_receiver
from ..scratch import NAME, Scratch
from .farm import TraceOptions

_APART = 2e-4  # Cycles' light tree loses light among lamps of one place that are linked differently


def _rendered_objects() -> list[Any]:
    rendered, layers = set(), [bpy.context.view_layer.layer_collection]
    for layer in layers:
        if not (layer.exclude or layer.collection.hide_render):
            rendered.update(layer.collection.objects)
            layers += layer.children
    return sorted(rendered, key=lambda each: each.name_full)


def _instanced_objects(collection: Any) -> set[Any]:
    shown = (_instanced_objects(each) for each in collection.children if not each.hide_render)
    return set(collection.objects).union(*shown)


def _beyond(lamp: Any, reach: float, scratch: Scratch) -> Any:
    """A copy of a sharp lamp, with only the light that its range leaves to the cells."""
    copy = scratch.keep(lamp.copy())
    copy.data = scratch.keep(lamp.data.copy())
    copy.delta_location.x += _APART
    if bpy.app.version < (5, 0) or copy.data.node_tree is None:
        copy.data.use_nodes = True
    nodes, links = copy.data.node_tree.nodes, copy.data.node_tree.links
    nodes.clear()
    path, square, fade, emission, output = (
        nodes.new(f"ShaderNode{kind}")
        for kind in ("LightPath", "Math", "MapRange", "Emission", "OutputLight")
    )
    square.operation, fade.interpolation_type = "MULTIPLY", "SMOOTHSTEP"
    fade.inputs["From Min"].default_value = (1 - RANGE_FADE) * reach**2
    fade.inputs["From Max"].default_value = reach**2
    emission.inputs["Color"].default_value = 1, 1, 1, 1
    for factor in square.inputs[:2]:
        links.new(path.outputs["Ray Length"], factor)
    links.new(square.outputs[0], fade.inputs["Value"])
    links.new(fade.outputs[0], emission.inputs["Strength"])
    links.new(emission.outputs[0], output.inputs[0])
    return copy


class Stage:
    def __init__(
        self, scene: Any, options: TraceOptions, measure: Measure, scratch: Scratch
    ) -> None:
        self.scene = scratch.keep(scene.copy())
        self._options, self._measure, self._scratch = options, measure, scratch
        self._sharp: list[Any] = []  # copies, whose light linking may be changed
        self._off: list[Any] = []
        self._beyond_range: list[Any] = []
        self._ranges = dict(options.sharp_lamps)
        if measure.quantity == "radiance":  # few of a mirror's rays would meet a lamp
            self._ranges = dict.fromkeys(options.plain_lamps, math.inf)
        if options.group not in (None, world_group(scene)):
            self._use_world(None)
        elif ray := SKY_RAYS.get(measure.quantity):
            self._use_world(world_for_ray(rendered_world(scene), ray, scratch))
        if measure.quantity in ("sky", *SKY_RAYS):
            self._relink([])
        elif self._ranges or options.group or options.left_out or any(options.origin):
            self._relink(_rendered_objects())

    def _use_world(self, world: Any) -> None:
        self.scene.world = world
        for layer in (e for e in self.scene.view_layers if hasattr(e, "world_override")):
            layer.world_override = None

    def _relink(self, objects: list[Any]) -> None:
        """The scene's copy shares the original's collections, so it gets `objects` instead."""
        root = self.scene.collection
        for child in list(root.children):
            root.children.unlink(child)
        for each in list(root.objects):
            root.objects.unlink(each)
        if any(self._options.origin):  # one instance of everything moves it with no rounding
            holder = self._scratch.object(None, self.scene)
            holder.instance_type = "COLLECTION"
            root = holder.instance_collection = self._collection(self._options.origin)
        self._fill(root, objects, None)

    def _collection(self, offset: Any = (0, 0, 0)) -> Any:
        collection = self._scratch.keep(bpy.data.collections.new(NAME))
        collection.instance_offset = offset
        return collection

    def _fill(self, collection: Any, objects: Iterable[Any], owner: Any) -> None:
        """Link objects, or copies of those that must change. `owner` instances the collection."""
        options, keep = self._options, self._scratch.keep
        changes_instances = options.group or options.left_out
        for each in (each for each in objects if each.name_full not in options.left_out):
            group = each.lightgroup or (owner and owner.lightgroup) or DEFAULT_GROUP
            if each.name_full in options.emitters and group != options.group:
                if each.type == "LIGHT":
                    continue
                self._off.append(each := keep(each.copy()))
            elif each.name_full in self._ranges and not owner:
                if (reach := self._ranges[each.name_full]) < math.inf:
                    self._beyond_range.append(_beyond(each, reach, self._scratch))
                    collection.objects.link(self._beyond_range[-1])
                self._sharp.append(each := keep(each.copy()))
                each.delta_location.x -= _APART
            elif (
                changes_instances
                and each.instance_type == "COLLECTION"
                and each.instance_collection
            ):
                inner, each = each.instance_collection, keep(each.copy())
                each.instance_collection = self._collection(inner.instance_offset)
                members = sorted(_instanced_objects(inner), key=lambda member: member.name_full)
                self._fill(each.instance_collection, members, owner or each)
            collection.objects.link(each)

    def link(self, targets: Any) -> None:
        """Decide which emitters light the targets directly."""
        for collection in bpy.data.collections:
            if collection.name_full in self._options.receiver_collections:
                link_receiver(
                    collection, targets, collection.name_full not in self._measure.unlit_by
                )
        all_but_targets, only_targets, nothing = (self._collection() for _ in range(3))
        only_targets.objects.link(targets)
        for copies, receivers in (
            (self._sharp, all_but_targets),
            (self._beyond_range, only_targets),
            (self._off, nothing),
        ):
            for each in copies:
                each.light_linking.receiver_collection = receivers
        link_receiver(all_but_targets, targets, is_lit=False)
        # A collection that includes some objects lights no others, and this one has no surface.
        nothing.objects.link(self._scratch.object(None, self.scene))
