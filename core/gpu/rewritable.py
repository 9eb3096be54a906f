"""A GPU buffer's words and atlas with room to spare, which tells the rows that have changed."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, run_starts
from .atlas import Atlas
from .fast_head import in_texels

ROW_WORDS = 1 << 13
_SPARE_WORDS = _SPARE_TEXELS = 3_000_000  # more take GPU memory, and last for more updates
_SLACK = 1.2  # of a part that is replaced, so that a slightly larger one fits in its place
Rows = list[tuple[int, Array]]  # some runs of a texture's rows, each with its first row's number
Packing = Callable[[Atlas], Array]  # gives a part's words, and puts its texels into the atlas


class Full(Exception):
    """The buffer must be made anew."""


class Mark(NamedTuple):
    """A place in both."""

    words: int
    rows: int  # of the atlas


class _Slot(NamedTuple):
    start: Mark
    size: Mark
    version: str


class Rewritable:
    """It grows until `fix_size`. Setting its `mark` back frees what was added since."""

    def __init__(self, expected_texels: int) -> None:
        self._words = np.zeros(0, np.uint32)
        self.atlas = Atlas(expected_texels + _SPARE_TEXELS).texels
        self.mark, self._slots = Mark(0, 0), dict[Hashable, _Slot]()
        self._sent: list[Array] = []

    @property
    def rows(self) -> Array:
        return self._words.reshape(-1, ROW_WORDS)

    @property
    def is_nearly_full(self) -> bool:
        words, texels = len(self._words) - self.mark.words, self.atlas[self.mark.rows :].size
        return words < _SPARE_WORDS / 5 or (self.atlas.size > 0 and texels < _SPARE_TEXELS / 5)

    def fix_size(self) -> None:
        (words, rows), spare_rows = self.mark, _SPARE_TEXELS // self.atlas.shape[1]
        self._words = np.pad(
            self._words[:words], (0, _SPARE_WORDS + -(words + _SPARE_WORDS) % ROW_WORDS)
        )
        self.atlas = np.pad(self.atlas[:rows], ((0, spare_rows * bool(rows)), (0, 0)))
        self._sent = [self.rows.copy(), self.atlas.copy()]

    def write(self, start: int, words: Array) -> None:
        self._words[start : start + words.size] = words.ravel().astype(np.uint32)

    def add(self, words: Array) -> int:
        """Returns where they start."""
        return self.pack(lambda _: words)

    def pack(self, packing: Packing, slack: float = 1.0) -> int:
        words, texels = self._packed(packing, start := self.mark)
        end = Mark(
            start.words + int(slack * len(words) / 4) * 4, start.rows + int(slack * len(texels))
        )
        lacking = max(end.words - len(self._words), 0), max(end.rows - len(self.atlas), 0)
        if any(lacking):
            if self._sent:
                raise Full
            self._words = np.pad(self._words, (0, end.words * bool(lacking[0])))
            self.atlas = np.pad(self.atlas, ((0, lacking[1]), (0, 0)))
        self._put(start, words, texels)
        self.mark = end
        return start.words

    def replace(self, name: Hashable, version: str, packing: Packing) -> int:
        """Put a part in the place of the last one of its name, unless that has the same version."""
        if name not in self._slots:
            start = self.mark
            self.pack(packing, _SLACK)
            self._slots[name] = _Slot(start, Mark(*np.subtract(self.mark, start).tolist()), version)
        if (slot := self._slots[name]).version != version:
            words, texels = self._packed(packing, slot.start)
            if len(words) > slot.size.words or len(texels) > slot.size.rows:
                raise Full
            self._put(slot.start, words, texels)
            self._slots[name] = slot._replace(version=version)
        return slot.start.words

    def _packed(self, packing: Packing, start: Mark) -> tuple[Array, Array]:
        atlas = Atlas.from_row(start.rows, self.atlas.shape[1])
        return in_texels(packing(atlas)), atlas.texels

    def _put(self, start: Mark, words: Array, texels: Array) -> None:
        self.write(start.words, words)
        self.atlas[start.rows : start.rows + len(texels)] = texels

    def changed_rows(self) -> tuple[Rows, Rows]:
        """Of the words and of the atlas, since this was last asked."""
        words, atlas = map(_changed, (self.rows, self.atlas), self._sent)
        return words, atlas


def _changed(rows: Array, sent: Array) -> Rows:
    numbers = np.flatnonzero((rows != sent).any(axis=1))
    sent[numbers], starts = rows[numbers], run_starts(numbers - np.arange(len(numbers)))
    return [(int(run[0]), rows[run]) for run in np.split(numbers, starts[1:-1]) if len(run)]
