"""What all light groups of an update share: the changes, the sharp lamps and the grids."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....kernels.texture import records as at
from ...baked.record import LightBasis, RecordedLamps
from ...baked.texture_set import TextureSet
from ...model.arrays import Array, rows_of, stacked
from ...model.extent import Extent
from ...shadow.sharp import choose_sharp_lamps
from ...transport.interface import Emitters
from ..changes import Changes, group_hash
from ..lighting_plan import LevelShape, finest_width
from ..order import BakeOrder
from .edit import Edit
from .grids import UpdatedGrid, updated_grids
from .staleness import LampChanges
from .tuning import TUNING


@dataclass(frozen=True)
class Update:
    order: BakeOrder
    earlier: TextureSet
    basis: LightBasis  # of its first light group
    changes: Changes

    @property
    def is_possible(self) -> bool:
        """Whether the earlier cells and probes still suit the scene."""
        order, earlier, then = self.order, self.earlier, self.extent
        if not any(len(each.surface.usable) for each in order.scene.chosen):
            return False
        now, firsts = Extent.of(order.scene), earlier.records.first_of_each_mesh
        beyond = np.maximum(then.low - now.low, now.high - then.high).max()
        roots = {b"".join(e.records.axes(n).tobytes() for n in firsts) for e in earlier.by_group}
        return bool(
            self.changes.then.sizing == self.changes.now.sizing
            and earlier.light_groups == [group.name for group in order.light_groups()]
            and beyond <= TUNING.most_growth * then.room
            and now.diagonal >= TUNING.least_size * then.diagonal
            and len(roots) == 1
        )

    @property
    def origin(self) -> Array:
        """The transport's. Boxes and lamps here are about it."""
        return self.order.transports.origin

    @property
    def extent(self) -> Extent:
        """The earlier bake's, in the world. So the sizes of cells and the air's grid stay."""
        return Extent(self.basis.extent[0], self.basis.extent[1], self.order.scene.metre)

    @cached_property
    def shape(self) -> LevelShape:
        low, high = self.basis.extent - self.origin
        extent = Extent(low, high, self.order.scene.metre)
        return LevelShape.of(self.order.scene.about(self.origin), extent)

    @cached_property
    def boxes(self) -> dict[str, Array]:
        """Of all objects, by name."""
        objects = self.changes.now.objects
        return dict(zip(objects.names, objects.boxes - self.origin, strict=True))

    @cached_property
    def edit(self) -> Edit:
        changed = self.changes.changed_objects
        rows = np.unique(np.column_stack((changed.boxes.reshape(-1, 6), changed.glows)), axis=0)
        boxes = rows[:, :6].reshape(-1, 2, 3) - self.origin
        return Edit(self.shape.space, boxes, rows[:, 6] > 0, self._centred(self.changes.now.lamps))

    def _centred(self, lamps: RecordedLamps) -> RecordedLamps:
        return lamps._replace(eyes=lamps.eyes - lamps.eyes[:, 3:] * (*self.origin, 0))

    @cached_property
    def old_ranges(self) -> dict[str, float]:
        """Of the sharp lamps that are as they were, by their new names."""
        old = self.earlier.sharp_ranges
        return {new: old[name] for new, name in self.changes.lamps.items() if name in old}

    @cached_property
    def ranges(self) -> dict[str, float]:
        """As in a fresh bake. Any edit sways those a little, so one that is close stays."""
        shape, slack = self.shape, TUNING.range_slack
        fresh = choose_sharp_lamps(shape.scene, self.order.settings, shape.extent, shape.space.bvh)
        old = {name: self.old_ranges.get(name, 0) for name in fresh}
        return {
            n: old[n] if own / slack <= old[n] <= own * slack else own for n, own in fresh.items()
        }

    def lamp_changes(self, emitters: Emitters) -> LampChanges:
        """A lamp with another range leaves other light to the cells, so it has changed too."""
        (old, new), now = self.changes.changed_lamps, self.changes.now.lamps

        def in_group(lamps: RecordedLamps) -> Array:
            return (lamps.group_hashes == group_hash(emitters.group or "")) | (not emitters.group)

        ranges = np.array([self.ranges.get(name, 0.0) for name in now.names])
        before = np.array([self.old_ranges.get(name, 0.0) for name in now.names])
        is_new = in_group(now) & np.isin(now.hashes, new.hashes)
        is_resized = in_group(now) & ~is_new & (ranges != before)
        old, stored = rows_of(old, in_group(old)), self.earlier.sharp_ranges
        changed = stacked((old, rows_of(now, is_resized), rows_of(now, is_new | is_resized)))
        theirs = (
            [stored.get(n, 0) for n in old.names],
            before[is_resized],
            ranges[is_new | is_resized],
        )
        soft_from = np.where(in_group(now), ranges, np.inf)
        return LampChanges(self._centred(changed), np.concatenate(theirs), soft_from)

    @cached_property
    def finest(self) -> float:
        return finest_width(self.shape.scene, self.order.settings, self.shape.extent)

    @cached_property
    def grids(self) -> list[UpdatedGrid]:
        return updated_grids(
            self.earlier, self.changes.objects, self.shape, self.boxes, self.finest
        )

    @cached_property
    def unlit_boxes(self) -> Array:
        """Of the objects that have no cells yet in the grid that they are now in."""
        indices, found = self.earlier.object_indices, []
        first_roots = self.earlier.records.objects[:, at.OBJECT_FIRST_ROOT]
        for grid, stored_as in self.grids:
            for piece in grid.members:
                index = indices.get(self.changes.objects.get(piece.name, ""))
                if None in (index, stored_as) or first_roots[index] != first_roots[stored_as]:
                    found.append(self.boxes[piece.name])
        return np.reshape(found, (-1, 2, 3))
