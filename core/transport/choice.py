"""Choosing between our own rays and Cycles, and saying why."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..jobs.runner import Runner
from ..model.arrays import Array
from ..model.progress import listed, log
from ..model.scene import Scene
from ..model.settings import BakeSettings
from .cycles import CyclesTransport
from .fast import FastTransport
from .glass import has_glass, lamps_behind_glass
from .interface import Emitters, Focus, Transport
from .ray_scene import MOST_LINKS, Linking, RayScene, ray_scene

_USUAL_VOXELS = 200_000


@dataclass
class Transports:
    """Makes the transports of one bake, which share all that does not depend on the emitters."""

    scene: Scene
    settings: BakeSettings
    runner: Runner
    cycles_for: Callable[[Emitters], CyclesTransport]
    _rays: RayScene | None = None
    _told: set[str] = field(default_factory=set)

    def __call__(
        self, emitters: Emitters, voxels: int | None = None, focus: Focus | None = None
    ) -> Transport:
        """For a bake of about so many `voxels`."""
        cycles = self.cycles_for(emitters)
        if self._needs_cycles:
            return cycles
        voxels = voxels or self.settings.voxels or _USUAL_VOXELS
        return FastTransport(self, emitters, cycles, voxels, focus)

    @cached_property
    def origin(self) -> Array:
        return self.cycles_for(Emitters()).origin

    @cached_property
    def linking(self) -> Linking:
        return Linking.of(self.scene)

    @cached_property
    def _needs_cycles(self) -> bool:
        has_faces = any(len(each.posed.usable) for each in self.scene.instances)
        if self.settings.tracer == "cycles" or not has_faces:
            return True
        features = list(self.scene.paths.cycles_alone)
        if max(len(self.linking.receivers), len(self.linking.unblocked)) > MOST_LINKS:
            features.append(f"more than {MOST_LINKS} collections of light or shadow linking")
        if features:
            self._tell(f"Cycles traces the light, since the scene has {'; '.join(features)}")
            return True
        if has_glass(self.scene) and "light" in self.settings.maps:
            names = lamps_behind_glass(self.scene.about(self.origin), self.rays(lambda: None))
            return bool(names) and self.gives_way(f"{listed(names)} may shine through glass")
        return False

    def gives_way(self, doubt: str) -> bool:
        """Whether Cycles takes over from a fast tracer that may be wrong here."""
        if self.settings.tracer == "fast":
            self._tell(f"the fast tracer's light may be wrong, since {doubt}; try the tracer auto")
            return False
        self._tell(f"Cycles traces the light, since {doubt}")
        return True

    def _tell(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            (log.warning if self.settings.tracer == "fast" else log.info)(message)

    def take_rays_of(self, other: "Transports") -> None:
        """Its scene must have the same instances as this one."""
        if self.linking == other.linking and np.array_equal(self.origin, other.origin):
            self._rays = other._rays

    def rays(self, check_in: Callable[[], None]) -> RayScene:
        self._rays = self._rays or ray_scene(self.scene.about(self.origin), self.linking, check_in)
        return self._rays
