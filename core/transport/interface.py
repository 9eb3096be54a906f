"""What every way of computing light has: points and normals go in, and their light comes out."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ..model.arrays import Array
from ..model.reach import Reach

# Seen along a point's normal: of the scene less its lamps themselves, or of its world alone.
# That world is the one that glossy rays see, or else the kind of ray that SKY_RAYS names.
SKY_RAYS = {"diffuse_sky": "Diffuse", "backdrop": "Camera"}
RADIANCE = ("radiance", "sky", *SKY_RAYS)
Advance = Callable[[int], None]  # is told how many samples have been spent


class Points(NamedTuple):
    """Where light is wanted. None is on a surface exactly, but just above it."""

    positions: Array  # (N, 3) float64, from the transport's origin
    normals: Array  # (N, 3) float32
    widths: Array  # (N,): samples spread over a square of this side
    shading_normals: Array | None = None  # (N, 3), where a normal map or bump bends them

    def taken(self, chosen: Array | slice) -> "Points":
        shading = None if self.shading_normals is None else self.shading_normals[chosen]
        return Points(self.positions[chosen], self.normals[chosen], self.widths[chosen], shading)


class Request(NamedTuple):
    """What is asked of some points."""

    samples: int  # for each; as paths of Cycles, which another transport turns into its own
    quantity: str = "light"  # or ao, one of RADIANCE, or rendered_light: as a render clamps it
    unlit_by: tuple[str, ...] = ()  # as `Instance` has it
    is_in_air: bool = False  # on a translucent sheet, the light behind it counts too
    wants_gradients: bool = False


class Light(NamedTuple):
    """Diffuse light is what a white matte surface would show: 1 under an open white sky."""

    values: Array  # (N, 3) float32
    gradients: Array | None = None  # (N, 3): a normal n has the brightness of N, plus g · (n − N)


MeasureAt = Callable[
    [Points, Request], Light
]  # `Transport.measure`, with its progress taken care of


class Emitters(NamedTuple):
    """Which of a scene's lamps, glowing surfaces and world give light."""

    group: str | None = None  # this light group alone, or all
    # The lamps that give no direct light but still bounce, each with the range where that ends.
    sharp: tuple[tuple[str, float], ...] = ()

    def has(self, group: str) -> bool:
        return self.group in (None, group)


class Focus(NamedTuple):
    """In an update: where light will be asked for, and what is known from the earlier bake."""

    reach: Reach
    check: tuple[Array, ...]  # the `check` of that bake's transport
    is_in_doubt: bool  # there may be new materials in reach, of which that check knew nothing


class Measurer(Protocol):
    def measure(self, points: Points, request: Request, advance: Advance) -> Light:
        """The same points and request always give the same light."""


class Transport(Measurer, Protocol):
    @property
    def is_clean(self) -> bool:
        """Whether its samples have little noise, and give gradients whether or not it is asked."""

    @property
    def has_light(self) -> bool:
        """Whether anything in the scene gives off light."""

    @property
    def origin(self) -> Array:
        """The point of the world from which positions count."""

    def describe(self) -> object:
        """All that the light depends on. Raises `Unrepeatable` if that is not known."""

    def prepare(self, advance: Advance) -> "Transport":
        """Do the work that all points share. Returns the one to measure with: it, or a stand-in."""

    @property
    def check(self) -> tuple[Array, ...]:
        """What `prepare` has learnt from Cycles, in the world's coordinates; or nothing."""

    @property
    def mirrors_lamps(self) -> bool:
        """Whether its radiance still has the lamps with no `intensity`, which only Cycles knows."""

    @property
    def is_portable(self) -> bool:
        """Whether it has a `portable` form."""

    def portable(self, advance: Advance) -> Measurer:
        """One that gives the same light on surfaces, and can be sent to a farm's worker."""
