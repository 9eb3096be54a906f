"""Light linking and shadow linking: which objects an emitter lights, and which block it."""

from collections.abc import Iterable
from typing import Any


class Links:
    """One receiver or blocker collection, read as Blender does."""

    def __init__(self, collection: Any) -> None:
        members = [[each] for each in collection.objects]
        members += [child.all_objects for child in collection.children]
        entries = (*collection.collection_objects, *collection.collection_children)
        self._included: set[Any] = set()
        self._excluded: set[Any] = set()
        for objects, entry in zip(members, entries, strict=True):
            is_included = entry.light_linking.link_state == "INCLUDE"
            (self._included if is_included else self._excluded).update(objects)

    @property
    def has_strangers(self) -> bool:
        """Whether it applies to the objects that it does not name."""
        return not self._included

    def applies_to(self, source: Any, owner: Any) -> bool:
        """An instance that is not named takes its owner's place."""
        for each in (source, owner):
            if each in self._excluded or each in self._included:
                return each not in self._excluded
        return self.has_strangers


def linked_collection(placed: Any, kind: str) -> Any:
    """`kind` is receiver or blocker. Cycles takes no notice of an instance's owner here."""
    return getattr(placed.source.light_linking, f"{kind}_collection")


def receivers_of(placed: Any) -> str:
    """The name of the collection that an emitter is linked to, or nothing."""
    collection = linked_collection(placed, "receiver")
    return collection.name_full if collection else ""


def receiver_links(emitters: Iterable[Any]) -> dict[str, Links]:
    """By the name of each receiver collection of some placed lamps and meshes."""
    collections = {linked_collection(each, "receiver") for each in emitters} - {None}
    return {each.name_full: Links(each) for each in sorted(collections, key=lambda c: c.name_full)}


def link_receiver(collection: Any, holder: Any, is_lit: bool) -> None:
    """Add a temporary object to a collection, from which its deletion takes it again."""
    if is_lit != Links(collection).has_strangers and not collection.library:
        collection.objects.link(holder)
        entry = collection.collection_objects[len(collection.objects) - 1]
        entry.light_linking.link_state = "INCLUDE" if is_lit else "EXCLUDE"
