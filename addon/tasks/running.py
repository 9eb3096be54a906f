"""The jobs that are under way, and the timer that looks after them and after the viewport.

It is a timer and no modal operator. So no key cancels a job, autosave goes on, and a job outlives
the editor, the window or the file that it was started from.
"""

from collections.abc import Iterable
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core.model.errors import EXPLAINED, DagTexError, explained
from ...core.model.progress import log
from ..stored import changes
from ..stored.files import baked_files
from ..stored.notes import Message
from ..stored.properties import start_with_lighting
from .bakes import BakeTask
from .job import Job, Outcome
from .task import Task
from .uses import Export, WriteBack
from .viewport import ShowInViewport, hide_overlay, overlays, shown_files

_SECONDS_BETWEEN_TICKS = 0.2

_is_failing = [False]
jobs: list[Job] = []
on_show: set[int] = set()  # the scenes whose sidebar has been drawn, where nothing may be changed
messages: list[tuple[str, Message]] = []  # of the last job that ended, each with an icon's name


def start(task: Task) -> None:
    job = Job(task)
    try:
        job.start()
    except BaseException:
        job.close()
        raise
    messages.clear()
    jobs.append(job)


def of_kind(kind: type[Task]) -> list[Job]:
    return [job for job in jobs if isinstance(job.task, kind)]


def cancel(cancelled: Iterable[Job]) -> None:
    for job in list(cancelled):
        jobs.remove(job)
        job.close()


def stop(stopped: Iterable[Job]) -> None:
    """Cancel jobs, and keep the best result so far of those that have one."""
    for job in list(stopped):
        job.kill()
        try:
            if outcome := job.so_far:
                _deliver(job, outcome)
        finally:
            cancel([job])


def _show_results_so_far() -> bool:
    """Returns whether there was a new one."""
    improved = [job for job in jobs if job.has_improved()]
    for job in improved:
        if job.so_far and job.scene_uid == bpy.context.scene.session_uid:
            job.task.show(bpy.context.scene, job.so_far.result)
    return bool(improved)


def _deliver(job: Job, outcome: Outcome) -> None:
    if outcome.error:
        raise DagTexError(outcome.error)
    scene = next((each for each in bpy.data.scenes if each.session_uid == job.scene_uid), None)
    if scene is None:
        job.task.deliver_to_closed_file(outcome.result)
        return
    with bpy.context.temp_override(scene=scene):
        said = job.task.deliver(scene, outcome.result)
    if isinstance(job.task, BakeTask):  # its warnings are listed with the bake
        cancel(of_kind(ShowInViewport))
    elif not isinstance(job.task, ShowInViewport):
        messages.extend(("ERROR", warning) for warning in outcome.warnings)
    if said:
        messages.append(("INFO", Message(said, [])))
    if not bpy.app.background and isinstance(job.task, BakeTask | WriteBack):
        bpy.ops.ed.undo_push(message=f"DagTex {job.task.label}")  # it marks the file as unsaved too


def _fail(label: str, error: Exception) -> None:
    messages.append(("CANCEL", Message(f"{label} failed: {explained(error)}", [])))
    if label == ShowInViewport.label:  # or it would be tried again for ever
        bpy.context.scene.dagtex.show_bake = False


def _finish_jobs() -> bool:
    """Deliver the jobs that have ended. Returns whether there were any."""
    ended = [(job, outcome) for job in jobs if (outcome := job.poll())]
    for job, outcome in ended:
        if job in jobs:
            try:
                _deliver(job, outcome)
            except EXPLAINED as error:
                _fail(job.task.label, error)
                if job.so_far:
                    hide_overlay()
            finally:
                cancel([job])
    return bool(ended)


def _follow_show_bake(scene: Any) -> bool:
    """Make the overlay be what the scene asks for. Returns whether it was removed."""
    if scene.dagtex.show_bake and overlays and any(job.so_far for job in jobs):
        return False
    wanted = shown_files(scene) if scene.dagtex.show_bake else []
    shown = [each.files for each in overlays if each.scene_uid == scene.session_uid]
    if wanted and shown != [wanted] and not of_kind(ShowInViewport):
        start(ShowInViewport(baked_files(scene)))
    if shown and not wanted:
        hide_overlay()
    return bool(shown and not wanted)


def _notice_viewport_failure() -> bool:
    """Whether the overlay has stopped drawing since the last tick, which the sidebar must say."""
    was_failing, _is_failing[0] = _is_failing[0], any(each.failure for each in overlays)
    return _is_failing[0] and not was_failing


def tick() -> float:
    scene, has_changed = bpy.context.scene, False
    try:
        has_changed = _finish_jobs()
        has_changed |= _show_results_so_far()
        has_changed |= _follow_show_bake(scene)
        has_changed |= _notice_viewport_failure()
        has_changed |= scene.session_uid in on_show and start_with_lighting(scene)
        if changes.advance(scene) or jobs:
            redraw(only_sidebars=True)
    except EXPLAINED as error:
        _fail(ShowInViewport.label, error)
    except Exception:  # Blender would remove the timer, and no job would ever be delivered
        log.exception("the sidebar's timer failed")
    if has_changed:
        redraw(only_sidebars=False)
    return _SECONDS_BETWEEN_TICKS


def redraw(only_sidebars: bool) -> None:
    """A running job moves only its progress bar, and whole viewports are costly to draw."""
    for window in bpy.context.window_manager.windows:
        for region in (region for area in window.screen.areas for region in area.regions):
            if region.type == "UI" or not only_sidebars:
                region.tag_redraw()


@persistent
def _before_load(*_: Any) -> None:
    """A bake or an export goes on, since its result is a file."""
    hide_overlay()
    messages.clear()
    cancel(job for job in jobs if not isinstance(job.task, BakeTask | Export))


HANDLERS = (("load_pre", _before_load),)
