"""What all the operators share: bad input and warnings become reports."""

import logging
from typing import Any

import bpy

from ...core.model.errors import DagTexError
from ...core.model.progress import log
from . import job


class Reporting(bpy.types.Operator):
    def run(self, context: Any) -> None:
        raise NotImplementedError

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        """Why the button is disabled, if it is."""
        return None

    @classmethod
    def poll(cls, context: Any) -> bool:
        reason = cls.obstacle(context)
        if reason:
            cls.poll_message_set(reason)
        return not reason

    def execute(self, context: Any) -> set[str]:
        return self.guarded(self.run, context) or {"FINISHED"}

    def guarded(self, action: Any, context: Any) -> set[str] | None:
        handler = logging.Handler(logging.WARNING)
        handler.emit = lambda record: self.report({"WARNING"}, record.getMessage())  # type: ignore[method-assign]
        log.addHandler(handler)
        outcome = None
        try:
            outcome = action(context)
            return outcome
        except DagTexError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        except OSError as error:
            self.report({"ERROR"}, f"{error}; check that the disk has room and can be written")
            return {"CANCELLED"}
        finally:
            log.removeHandler(handler)
            redraw(context, only_sidebars=outcome is None and bool(job.running))


def redraw(context: Any, only_sidebars: bool) -> None:
    """A running job moves only its progress bar, and whole viewports are costly to draw."""
    for window in context.window_manager.windows:
        for region in (region for area in window.screen.areas for region in area.regions):
            if region.type == "UI" or not only_sidebars:
                region.tag_redraw()
