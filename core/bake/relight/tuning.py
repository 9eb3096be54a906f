"""The tuned numbers of an update, and what each trades. Lengths are in rooms."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # When all is baked anew.
    most_stale: float = 0.8  # of the cells; a whole bake then costs little more
    most_growth: float = 0.5  # of the scene's box on any side, which the probes still cover
    least_size: float = 0.8  # of its diagonal as it was, by which the cells were sized

    # How far a change is followed: time against a dim room that keeps old light.
    particles: tuple[int, ...] = (1500, 20_000)  # from each lamp or object; then if it must widen
    most_particles: int = 200_000
    survival: float = 0.65  # at each bounce
    least_albedo: float = 0.15  # for gloss, and for the light that Cycles finds more
    bounces: int = 5
    margin: float = 0.5  # around where they land
    least_doubt: float = 0.03  # of a cell's light: where they bring less, it is not measured
    patch_margin: float = 0.5  # around the measured cells, in which bounced light is cached
    spreading: float = 0.25  # a change at the rim of the reach that widens it
    stray_cells: int = 3  # if more than so many have it

    # Which cells are stale: time against light that is a little off. These are shares of the light.
    visible_change: float = 0.06  # over some square metres; less takes noise for change
    faint_change: float = 0.03  # beside such a place
    plain_change: float = 0.1  # in one cell of the survey
    direct_change: float = 0.06  # at one point, of a lamp's soft light
    most_sites: int = 12  # in a cell
    samples: int = 16  # at each
    noisy_samples: int = 64
    occlusion: float = 0.75  # in an object's width: how far around it all light is redone

    # How many cells they get. Less lets a place lose its detail, and more lets the file grow.
    least_share: float = 0.7  # of what its importance earns
    most_refill: float = 0.5  # of those that go: how many more, while the file has too few
    most_thinning: float = 0.15  # and how many fewer, while it has too many

    showing_share: float = 0.2  # of the time in Live, for showing steps: more settles later

    # Shadow maps and probes.
    range_slack: float = 1.25  # by this factor a lamp's range may be off before its map is redone
    air_view: float = 0.3  # of the surfaces that a probe sees: so many stale ones make it stale
    mirror_view: float = 0.25


TUNING = Tuning()
