"""What all the operators share: bad input and warnings become reports, and clicks become jobs."""

from typing import Any, ClassVar

import bpy
from bpy.props import BoolProperty

from ...core.model.errors import EXPLAINED, DagTexError, explained
from ..stored.notes import collected_warnings
from ..tasks import running
from ..tasks.task import Task
from .libraries import library_problem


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
        outcome = {"FINISHED"}
        with collected_warnings() as warnings:
            try:
                self.run(context)
            except EXPLAINED as error:
                self.report({"ERROR"}, explained(error))
                outcome = {"CANCELLED"}
        for warning in warnings:
            self.report({"WARNING"}, warning.text)
        running.redraw(only_sidebars=bool(running.jobs))
        return outcome


class Working(Reporting):
    """Starts its task as a job when it is clicked, and does it in place when a script calls it."""

    waits_for: ClassVar[type[Task]]  # it cannot start while a task of this kind runs

    as_job: BoolProperty(  # type: ignore[valid-type]
        description="Work in a second Blender, and return at once", options={"HIDDEN", "SKIP_SAVE"}
    )

    def task(self, context: Any) -> Task:
        raise NotImplementedError

    def ask(self, context: Any) -> set[str]:
        """What a click does first. This may open a dialog, which then executes the operator."""
        return self.execute(context)

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return library_problem()

    def invoke(self, context: Any, event: Any) -> set[str]:
        self.as_job = True
        return self.ask(context)

    def run(self, context: Any) -> None:
        # Not an obstacle: a button that is disabled under the mouse stays so until that moves.
        for job in running.of_kind(self.waits_for):
            raise DagTexError(f"{job.task.label} is still running; wait for it, or cancel it")
        task = self.task(context)
        if self.as_job:
            running.start(task)
            return
        try:
            if said := task.deliver(context.scene, task.compute(lambda *_: None)):
                self.report({"INFO"}, said)
        finally:
            task.clean_up()
