"""Ambient occlusion in place of light, so that the lighting pipeline bakes that too."""

from dataclasses import dataclass

from ..model.arrays import Array
from .interface import Advance, Light, Measurer, Points, Request, Transport


@dataclass(frozen=True)
class Occlusion:
    """A `Transport` that asks another for `ao`, whatever it is asked."""

    rays: Transport
    distance: float  # that `rays` was set to

    has_light, check, mirrors_lamps, is_portable = True, (), False, False

    @property
    def is_clean(self) -> bool:
        return self.rays.is_clean

    @property
    def origin(self) -> Array:
        return self.rays.origin

    def describe(self) -> object:
        return self.rays.describe(), "ao", self.distance

    def prepare(self, advance: Advance) -> "Occlusion":
        return self

    def portable(self, advance: Advance) -> Measurer:
        raise NotImplementedError

    def measure(self, points: Points, request: Request, advance: Advance) -> Light:
        own = request._replace(quantity="ao", wants_gradients=False)
        return Light(self.rays.measure(points, own, advance).values)
