"""What all the operators share: bad input and warnings become reports."""

import logging
from typing import Any

import bpy

from ...core.errors import DagTexError
from ...core.progress import log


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
        try:
            return action(context)
        except DagTexError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        finally:
            log.removeHandler(handler)
            redraw(context)


def redraw(context: Any) -> None:
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            area.tag_redraw()
