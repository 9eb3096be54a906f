"""Recording a scene, and finding what has changed since a record."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from ..baked.record import UNKNOWN, RecordedLamps, RecordedObjects, SceneRecord
from ..model.arrays import Array, bounds, box_corners, rows_of, stacked, transform_points
from ..model.digest import digest
from ..model.lamp import Lamp
from ..model.progress import listed
from ..model.scene import Instance, Scene, Surface
from ..model.settings import ObjectOptions


class Looks(NamedTuple):
    """Hashes of what a `Scene` cannot compare, such as materials. None is one that is not known."""

    of: Mapping[str, str | None]  # each instance and lamp that has any, by name
    materials: Mapping[str, str | None]  # of each instance, likewise
    surroundings: str | None
    see_neighbours: frozenset[str]  # the instances whose materials depend on other objects


def _hash(look: str | None, *things: Any) -> int:
    return UNKNOWN if look is None else int(digest(look, things)[:16], 16)


def group_hash(name: str) -> np.uint64:
    return np.uint64(_hash(name))


def _rounded(values: Any) -> Array:
    """Another machine may evaluate a transform with other last bits."""
    return np.round(np.asarray(values, float), 5) + 0.0


def _plain_fields(thing: Instance | Lamp | ObjectOptions) -> str:
    """All but its name, its mesh and its matrix."""

    def plain(value: Any) -> object:
        if isinstance(value, ObjectOptions):
            return _plain_fields(value)
        if isinstance(value, tuple | frozenset):
            return [*map(plain, value if isinstance(value, tuple) else sorted(value))]
        return f"{value + 0.0:.5g}" if isinstance(value, int | float | np.number) else value

    values = (getattr(thing, each.name) for each in fields(thing) if each.name != "name")
    return str([plain(each) for each in values if not isinstance(each, Surface | np.ndarray)])


def _own_box(surface: Surface) -> Array:
    used = surface.vertices[np.unique(surface.triangles[surface.usable])]
    return box_corners(*bounds(used if len(used) else np.zeros(3))).astype(float)


def record_of(scene: Scene, looks: Looks) -> SceneRecord:
    corners, shape = cache(_own_box), cache(lambda own: digest(own.vertices, own.triangles))
    placed: list[Any] = [
        (each, corners(each.posed), (shape(each.posed), _plain_fields(each)))
        for each in (*scene.instances, *scene.strands)
        if len(each.surface.usable)
    ]
    placed += [
        (each, box_corners(*bounds(each.positions)), replace(each, name=""))
        for each in scene.clouds
    ]
    objects = [
        (
            each.name,
            _hash(looks.of.get(each.name, ""), _rounded(each.matrix), described),
            _hash(looks.materials.get(each.name, "")),
            bounds(transform_points(each.matrix, box)),
            isinstance(each, Instance) and bool(each.surface.glowing),
        )
        for each, box, described in placed
    ]
    lamps = [
        (
            each.name,
            _hash(looks.of.get(each.name, ""), _rounded(each.matrix), _plain_fields(each)),
            group_hash(each.group),
            (*-each.axis, 0) if each.kind == "sun" else each.matrix[:, 3],
            each.cone,
            each.radius,
            np.abs(each.plain_intensity).max(),
        )
        for each in scene.lamps
    ]
    boxes = [(_rounded(each.matrix), each.density) for each in scene.detail_boxes]
    return SceneRecord(
        RecordedObjects(*_columns(objects, [(2, 3), ()])),
        RecordedLamps(*_columns(lamps, [(4,), (4,), (), ()])),
        _hash(looks.surroundings, str(scene.paths)),
        _hash("", scene.metre, boxes),
        _hash("", [[_rounded(e) for e in probe if e is not None] for probe in scene.probes]),
    )


def _columns(rows: list[Any], shapes: list[tuple[int, ...]]) -> list[Array]:
    """A name, two hashes, and then numbers of these `shapes`."""
    kinds = [(object, ()), (np.uint64, ()), (np.uint64, ()), *((float, shape) for shape in shapes)]
    return [
        np.array([row[column] for row in rows], kind).reshape(len(rows), *shape)
        for column, (kind, shape) in enumerate(kinds)
    ]


def _alike(then: RecordedObjects | RecordedLamps, now: RecordedObjects | RecordedLamps) -> Any:
    """The old names of those that are as they were, by their new names."""
    old, new = (dict(zip(e.names, e.hashes.tolist(), strict=True)) for e in (then, now))
    same = {name: name for name, own in new.items() if old.get(name) == own != UNKNOWN}
    spare = defaultdict(list)
    for name in sorted(old.keys() - same.keys()):
        spare[old[name]].append(name)
    for name in sorted(new.keys() - same.keys()):
        if new[name] != UNKNOWN and spare[new[name]]:
            same[name] = spare[new[name]].pop()
    return same


def _without(table: Any, names: Collection[str]) -> Any:
    return rows_of(table, np.array([name not in names for name in table.names], bool))


@dataclass(frozen=True)
class Changes:
    then: SceneRecord
    now: SceneRecord
    objects: dict[str, str]  # those that are as they were: their old names, by their new ones
    lamps: dict[str, str]

    @classmethod
    def between(cls, then: SceneRecord, now: SceneRecord) -> "Changes":
        return cls(then, now, _alike(then.objects, now.objects), _alike(then.lamps, now.lamps))

    @cached_property
    def changed_objects(self) -> RecordedObjects:
        """Each as it was, unless it is new, and as it is, unless it is gone."""
        old = _without(self.then.objects, {*self.objects.values()})
        return stacked((old, _without(self.now.objects, self.objects)))

    @property
    def changed_lamps(self) -> tuple[RecordedLamps, RecordedLamps]:
        """As they were, and as they are."""
        old = _without(self.then.lamps, {*self.lamps.values()})
        return old, _without(self.now.lamps, self.lamps)

    @property
    def has_new_surroundings(self) -> bool:
        return not self.then.surroundings == self.now.surroundings != UNKNOWN

    @property
    def has_new_probes(self) -> bool:
        return self.then.probes != self.now.probes

    @property
    def has_new_looks(self) -> bool:
        """Whether there are materials that the scene did not have."""
        looks = self.now.objects.look_hashes
        return not (np.isin(looks, self.then.objects.look_hashes) & (looks != UNKNOWN)).all()

    @property
    def is_none(self) -> bool:
        is_renamed = any(a != b for own in (self.objects, self.lamps) for a, b in own.items())
        is_sized_alike = self.then.sizing == self.now.sizing
        return is_sized_alike and not (self.names or is_renamed or self.has_new_probes)

    @property
    def names(self) -> list[str]:
        """Of all that has changed."""
        tables = self.changed_objects, *self.changed_lamps
        names = sorted({name for table in tables for name in table.names})
        return names + ["the world"] * self.has_new_surroundings

    def in_words(self) -> str:
        return f"changed: {listed(self.names)}" if self.names else "no light has changed"

    def unsettled(self) -> SceneRecord:
        """The record of a file that has only some of these changes.

        Each of them still counts as a change, even if it is taken back.
        """
        same = {name for name, old in self.objects.items() if name == old}
        old, new = _without(self.then.objects, same), _without(self.now.objects, same)
        boxes = dict(zip(old.names, old.boxes, strict=True))
        for name, box in zip(new.names, new.boxes, strict=True):
            box[:] = bounds(np.vstack((box, boxes.get(name, box))))
        changed, lamps = stacked((_without(old, {*new.names}), new)), self.then.lamps
        changed.hashes[:], changed.glows[:] = UNKNOWN, 1
        is_same = np.array([self.lamps.get(name) == name for name in lamps.names], bool)
        return replace(
            self.then,
            objects=stacked((_without(self.then.objects, {*changed.names}), changed)),
            lamps=lamps._replace(hashes=lamps.hashes * is_same),
        )
