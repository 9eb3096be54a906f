"""The copy of a scene in which probes are traced, with some of its emitters replaced or moved."""

from typing import Any

import bpy

from ...core.light.sampling import RADIANCE, Measure
from ..scene.linking import link_receiver
from ..scratch import NAME, Scratch
from .farm import TraceOptions


def _rendered_objects() -> list[Any]:
    rendered, layers = set(), [bpy.context.view_layer.layer_collection]
    for layer in layers:
        if not (layer.exclude or layer.collection.hide_render):
            rendered.update(layer.collection.objects)
            layers += layer.children
    return sorted(rendered, key=lambda each: each.name_full)


class Stage:
    def __init__(
        self, scene: Any, options: TraceOptions, measure: Measure, scratch: Scratch
    ) -> None:
        self.scene = scratch.keep(scene.copy())
        self._options, self._measure, self._scratch = options, measure, scratch
        self._sharp = () if measure.quantity in RADIANCE else options.sharp_lamps
        self._copies: dict[str, Any] = {}
        if measure.quantity == "sky":
            self._relink([], set())
        elif self._sharp or any(options.origin):
            self._relink(_rendered_objects(), {*self._sharp})

    def _relink(self, objects: list[Any], copied: set[str]) -> None:
        """Keep some `objects`, or the `copied` ones as copies, whose light linking may then be
        changed.

        The scene's copy shares its collections with the original, so it gets their objects instead.
        """
        root, keep = self.scene.collection, self._scratch.keep
        for child in list(root.children):
            root.children.unlink(child)
        for each in list(root.objects):
            root.objects.unlink(each)
        if any(self._options.origin):  # one instance of everything moves it with no rounding
            holder = self._scratch.object(None, self.scene)
            holder.instance_type = "COLLECTION"
            root = holder.instance_collection = keep(bpy.data.collections.new(NAME))
            root.instance_offset = self._options.origin
        for each in objects:
            if each.name_full in copied:
                self._copies[each.name_full] = keep(each.copy())
            root.objects.link(self._copies.get(each.name_full, each))

    def link(self, probes: Any) -> None:
        """Decide which emitters light the probes directly."""
        for collection in bpy.data.collections:
            if collection.name_full in self._options.receiver_collections:
                link_receiver(
                    collection, probes, collection.name_full not in self._measure.unlit_by
                )
        if self._sharp:
            all_but_probes = self._scratch.keep(bpy.data.collections.new(NAME))
            link_receiver(all_but_probes, probes, is_lit=False)
            for name in self._sharp:
                self._copies[name].light_linking.receiver_collection = all_but_probes
