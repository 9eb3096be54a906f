"""The tuned numbers of a lighting bake, and what each trades.

A cell's `seen` value is its light as an adapted eye sees it, from 0 to 1. Lengths are in rooms:
about the least distance from which a player sees a surface.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # How many cells there are at a detail of 1: time and size against error.
    cells_a_steradian: float = 36  # of all cells' importance
    spare_cells: int = 185_000  # and so many more, as finer ones cost little in a small scene
    region_cells: int = 150_000  # fewer take less memory, and more time for their aprons
    survey_angle: float = 1.0  # of the cells that tell the importance of each region

    # Where a player may be. Indoors has a presence of 1.
    open_ground: float = 0.05
    far_wall: float = 10  # one at this distance encloses a place half as much as a near one
    wall_exponent: float = 3  # higher favours yards and streets over ground beside a house
    roof_exponent: float = 4  # higher takes more balconies for roofs
    sheltered_presence: float = 0.6  # of what sees no sky and no viewpoint,
    shelter_exponent: float = 8  # and how fast that falls with the sky
    inner_presence: float = 0.1  # times that, for what may be the inside of a solid
    least_presence: float = 0.01

    # How much a cell matters.
    darkest_share: float = 0.03  # of the light that the eye adapts to; less does not show
    buried_light: float = 0.1  # of that: a narrow space with less is taken as the inside of a solid
    buried_width: float = 1 / 3  # of a room, for that space; more leaks into dark corridors
    adapted_quantile: float = 0.4  # of the lit cells; higher gives dark rooms fewer cells
    place_width: float = 6  # over which the eye adapts,
    most_adaptation: float = 6  # by up to this factor: more spends cells on what looks black
    least_exposure: float = 0.05  # of a crevice, where an open wall has 1
    hidden_exposure: float = 0.01  # of what is covered, or hidden from the camera
    torn_exposure: float = 0.3  # at least, if part of the cell lies in another room
    sky_discount: float = 0.8  # what a cell under the open sky loses
    speck_limit: float = 300  # how far a cell with little surface may gain on a full one,
    speck_exponent: float = 0.75  # to this power: higher favours trim over walls

    # Which cells are split.
    widest_angle: float = 0.35  # of a cell, before any light is known
    smallest_error: float = 0.012  # of `seen`, that is worth a split
    largest_error: float = 0.12  # or the edges of a few bright patches would take all the cells
    pool_edge: float = 0.07  # a step outdoors that only a lamp makes,
    pool_presence: float = 0.6  # and how much it counts; more takes cells from rooms
    openness_error: float = 0.15  # for a step in openness, which hints at light not yet measured
    covered_error: float = 0.3  # the share of a step that counts where one side is covered
    detail_error: float = 0.15  # for detail that a cell cannot hold, times these where it has
    lonely_factor: float = 2  # few neighbours,
    crowded_factor: float = 3  # or several sheets
    torn_error: float = 0.3  # where part of it has other light
    stranded_factor: float = 5  # if it has few neighbours too
    few_neighbours: int = 3
    crowded_area: float = 1.5  # in faces of the cell

    # Where samples go.
    smallest_noise: float = 0.008  # in the spread of `seen`, that is worth another site
    most_first_sites: int = 8
    noise_exponent: float = 0.7  # 1 gives the least mean error, and 0 even sites
    size_exponent: float = 0.3  # these two favour open walls, whose blotches show from afar:
    distance_exponent: float = 1.6
    blotch_distance: float = 1.3  # a blotch is judged from no farther than this


TUNING = Tuning()


@dataclass(frozen=True)
class Sampling:
    """What depends on how noisy a transport's samples are."""

    is_clean: bool
    # For each round: its share of the cells by its end, and its share of the samples.
    rounds: tuple[tuple[float, float], ...]
    sites_a_cell: float  # more follow a cell's surface better, and cost time to place
    openness_rays: int  # from each cell
    # Added to its openness, which the denoiser divides out; more trusts that less.
    guide_floor: float
    usual_noise: float  # the variance of one sample indoors, as a share of the squared light
    budget_range: tuple[float, float]  # how far a scene's own noise may change its samples
    least_noise: float  # or clean sites would be followed so closely that their noise never showed
    # How much light is expected to change from one cell to the next, as a share of it: in the first
    # solution, and in each finer one. Less is smoother.
    broad_change: float
    detail_changes: tuple[float, ...]
    broad_steps: int  # of the solver. Dark cells weigh far more, so the bright ones converge last
    noise_steps: int


NOISY = Sampling(
    is_clean=False,
    rounds=((0.07, 0.03), (0.15, 0.09), (0.33, 0.18), (0.6, 0.26), (1.0, 0.39)),
    sites_a_cell=2.5,
    openness_rays=24,
    guide_floor=0.15,
    usual_noise=4.0,
    budget_range=(0.6, 1.5),
    least_noise=0.05,
    broad_change=0.07,
    detail_changes=(0.5, 1.2),
    broad_steps=150,
    noise_steps=60,
)
CLEAN = Sampling(
    is_clean=True,
    rounds=((0.05, 0.04), (0.11, 0.08), (0.24, 0.14), (0.5, 0.26), (1.0, 0.48)),
    sites_a_cell=2.0,
    openness_rays=8,
    guide_floor=1.0,
    usual_noise=0.5,
    budget_range=(0.6, 1.2),
    least_noise=0.005,
    broad_change=0.07,
    detail_changes=(),
    broad_steps=12,
    noise_steps=10,
)
