"""What all tasks share."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import bpy

from ...core.model.progress import Listener


class Task:
    """One button's work. It holds plain values alone, since it is pickled to reach its job."""

    label: ClassVar[str]
    needs_scene: ClassVar[bool] = True
    publish: Callable[[Any], None] | None = None  # in a job, it takes each result so far

    def compute(self, progress: Listener) -> Any:
        """Do the long part on the current scene, and change nothing there.

        Only this may import what loads numba. Its result is pickled too.
        """
        raise NotImplementedError

    def deliver(self, scene: Any, result: Any) -> str | None:
        """Put the result in place, quickly. Returns what to tell the user."""
        raise NotImplementedError

    def show(self, scene: Any, result: Any) -> None:
        """Show a result that `compute` has published, and will improve on."""

    def deliver_to_closed_file(self, result: Any) -> None:
        """The user has opened another file meanwhile. Most results are of no use then."""

    def clean_up(self) -> None:
        """Remove what `compute` left that was not delivered."""


def object_uids() -> dict[str, int]:
    """Each object's `session_uid` by its name now, to find it again if it is renamed meanwhile."""
    return {each.name_full: each.session_uid for each in bpy.data.objects}


def objects_named(names: Iterable[str]) -> list[Any]:
    """Objects by their full names, which tell linked objects from local ones."""
    by_name = {each.name_full: each for each in bpy.data.objects}
    return [by_name[name] for name in names]
