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
from ..stored.scene_settings import start_with_lighting
from ..stored.selection import can_update
from .bakes import BakeTask, BakeTextures
from .job import Job, Outcome
from .live import Live, LiveJob
from .task import Task
from .uses import Export, UseInRender, WriteBack
from .viewport import ShowInViewport, hide_overlay, overlays, shown_files

_SECONDS_BETWEEN_TICKS, _WHILE_LIVE = 0.2, 0.05

_is_failing = [False]
_baked_for_live = [False]
_progress: list[tuple[str, int]] = []
jobs: list[Job] = []
on_show: set[int] = set()  # the scenes whose sidebar has been drawn, where nothing may be changed
messages: list[tuple[str, Message]] = []  # of the last job that ended, each with an icon's name


def start(task: Task) -> None:
    job = LiveJob(task) if isinstance(task, Live) else Job(task)
    try:
        job.start()
    except BaseException:
        job.close()
        raise
    if not isinstance(task, ShowInViewport):  # it starts by itself, as after a job that failed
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
        if isinstance(job.task, BakeTask):
            switch_live_off()
        try:
            if isinstance(job, LiveJob) and (scene := _scene_of(job)):
                job.follow(scene)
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


def _scene_of(job: Job) -> Any:
    return next((each for each in bpy.data.scenes if each.session_uid == job.scene_uid), None)


def _deliver(job: Job, outcome: Outcome) -> None:
    scene = _scene_of(job)
    if isinstance(job, LiveJob) and scene:
        job.follow(scene)
    if outcome.error:
        raise DagTexError(outcome.error)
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
    if isinstance(job, LiveJob):
        return
    if not bpy.app.background and isinstance(job.task, BakeTask | WriteBack | UseInRender):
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
                if isinstance(job.task, BakeTask):
                    switch_live_off()
                if job.so_far or isinstance(job, LiveJob):  # it may show light that no file has
                    hide_overlay()
            finally:
                cancel([job])
    return bool(ended)


def live_jobs() -> list[LiveJob]:
    return [job for job in jobs if isinstance(job, LiveJob)]


def switch_live_off() -> None:
    if bpy.context.window_manager.dagtex_live:
        bpy.context.window_manager.dagtex_live = False


def _follow_live(scene: Any) -> bool:
    """Make Live be what its switch asks for. Returns whether the viewport has changed."""
    live, has_changed = live_jobs(), False
    if not scene.dagtex.lighting or any(
        job.has_lost_its_overlay or job.scene_uid != scene.session_uid for job in live
    ):
        switch_live_off()
    is_on = bpy.context.window_manager.dagtex_live
    try:
        if is_on and not of_kind(BakeTask):
            is_ready = can_update(scene) or _baked_for_live[0]
            start(Live(scene) if is_ready else BakeTextures(scene, (), keeps_others=False))
            _baked_for_live[0] = not is_ready
            cancel(of_kind(ShowInViewport))
        _baked_for_live[0] &= is_on
        for job in live:
            has_changed |= bool(own := _scene_of(job)) and job.follow(own)
            if not is_on:
                job.end()
    except EXPLAINED as error:
        switch_live_off()
        cancel(live)
        _fail(Live.label, error)
    return has_changed


def _follow_show_bake(scene: Any) -> bool:
    """Make the overlay be what the scene asks for. Returns whether it was removed."""
    if live_jobs():
        return False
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


def _notice_progress() -> bool:
    """Whether the sidebar has more to say of the jobs than when it was last drawn."""
    before, _progress[:] = _progress[:], [(job.text, int(20 * job.status.share)) for job in jobs]
    return _progress != before


def tick() -> float:
    scene, has_changed = bpy.context.scene, False
    try:
        has_changed = _finish_jobs()
        has_changed |= _show_results_so_far()
        has_changed |= _follow_live(scene)
        has_changed |= _follow_show_bake(scene)
        has_changed |= any(each.follow_view(scene) for each in overlays)
        has_changed |= _notice_viewport_failure()
        has_changed |= scene.session_uid in on_show and start_with_lighting(scene)
        # Comparing would take a core from Live, whose next result outdates it anyway.
        is_relighting = any(job.is_busy for job in live_jobs())
        if (not is_relighting and changes.advance(scene)) or _notice_progress():
            redraw(only_sidebars=True)
    except EXPLAINED as error:
        _fail(ShowInViewport.label, error)
    except Exception:  # Blender would remove the timer, and no job would ever be delivered
        log.exception("the sidebar's timer failed")
    if has_changed:
        redraw(only_sidebars=False)
    return _WHILE_LIVE if live_jobs() else _SECONDS_BETWEEN_TICKS


def redraw(only_sidebars: bool) -> None:
    """A running job moves only its progress bar, and whole viewports are costly to draw."""
    for window in bpy.context.window_manager.windows:
        for region in (region for area in window.screen.areas for region in area.regions):
            if region.type == "UI" or not only_sidebars:
                region.tag_redraw()


@persistent
def _before_load(*_: Any) -> None:
    """A bake or an export goes on, since its result is a file."""
    for job in live_jobs():
        job.end()
    switch_live_off()
    hide_overlay()
    messages.clear()
    cancel(job for job in jobs if not isinstance(job.task, BakeTask | Export))


@persistent
def _after_load(*_: Any) -> None:
    switch_live_off()


@persistent
def _after_edit(scene: Any, graph: Any) -> None:
    for job in live_jobs():
        if job.scene_uid == scene.session_uid:
            job.watch.after_edit(graph)


@persistent
def _after_undo(*_: Any) -> None:
    for job in live_jobs():
        job.watch.after_undo()


HANDLERS = (
    ("load_pre", _before_load),
    ("load_post", _after_load),
    ("depsgraph_update_post", _after_edit),
    ("undo_post", _after_undo),
    ("redo_post", _after_undo),
)
