"""Lighting one region, in rounds of more cells and more samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.progress import Progress
from ..transport.interface import MeasureAt
from .anchored import AnchoredCells
from .direction import light_gradients, sample_some_cells
from .refinement import Refinement
from .stored_cells import LitCells, lit_cells
from .tuning import Sampling

_DIRECTION_SHARE = 0.05  # of the samples, where a transport needs others for it
_ROUNDS_TO_KNOW_NOISE = 3


class Effort(NamedTuple):
    cells: int  # about the most that the region may have
    samples: int  # for each of them
    sampling: Sampling
    denoises: bool = True  # otherwise a cell that has sites ends with their plain mean

    @property
    def budget(self) -> float:
        return float(self.cells * self.samples)

    @property
    def samples_a_site(self) -> int:
        return max(round(self.samples / self.sampling.sites_a_cell), 1)


def sketch_region(cells: AnchoredCells, measure: MeasureAt, effort: Effort) -> LitCells:
    """Its first cells with one site each, to be shown until its turn comes."""
    refinement = Refinement(cells, measure, effort.sampling)
    refinement.measure(len(cells), effort.samples_a_site)
    return lit_cells(refinement)


def light_region(
    cells: AnchoredCells,
    measure: MeasureAt,
    effort: Effort,
    progress: Progress,
    on_round: Callable[[LitCells], None] | None = None,
) -> LitCells:
    """`on_round` gets the light so far after each round but the last."""
    sampling, samples, budget = effort.sampling, effort.samples_a_site, effort.budget
    refinement = Refinement(cells, measure, sampling)
    for number, (cells_so_far, share) in enumerate(sampling.rounds):
        if number and on_round:
            on_round(lit_cells(refinement))
        if number == _ROUNDS_TO_KNOW_NOISE:  # a noisy place needs more samples
            noise = refinement.noise * samples / sampling.usual_noise
            scale = np.clip(noise ** (1 / 3), *sampling.budget_range)
            progress.add((scale - 1) * budget * sum(each for _, each in sampling.rounds[number:]))
            budget *= scale
        split = refinement.split_by_light if number else refinement.split_by_shape
        split(int(cells_so_far * effort.cells))
        refinement.measure(int(share * budget / samples), samples)
    if sampling.is_clean:
        directed = refinement.measurements
    else:
        directed = sample_some_cells(refinement, int(_DIRECTION_SHARE * budget / samples), samples)
    gradients = light_gradients(refinement, directed)
    if not effort.denoises:
        refinement.forget_smoothing()
    return lit_cells(refinement, gradients)
