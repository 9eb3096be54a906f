"""Live with a real worker, and updates by the Bake button. `installed` has a real window."""

import time
from pathlib import Path

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.stored import changes, files
from dagtex.addon.stored.edits import EditWatch
from dagtex.addon.stored.selection import changes_to_update
from dagtex.addon.tasks import running
from dagtex.core.model.srgb import linear_to_srgb
from support import arrays, engines, levels, offscreen, scenes


@pytest.fixture
def level(stored, tmp_path):
    """Two rooms that are baked, and a camera in the first. Gives the floor's tiles."""
    bpy.data.batch_remove(bpy.data.objects)
    tiles = levels.rooms(2, 1)
    scenes.mesh_object("Crate", arrays.box(0.4, (0, 0, 0.4)), location=(2.5, 4.5, 0))
    scenes.camera((0.5, 0.5, 2), (3, 4, 0.5), lens=18)
    bpy.context.scene.view_settings.view_transform = "Standard"
    bpy.ops.dagtex.preset(name="light-draft")
    stored.size_by, stored.voxels, stored.samples, stored.sharp_lamps = "voxels", 6000, 8, 1
    stored.textures_file = str(tmp_path / "a.dagtex")
    bpy.ops.dagtex.bake()
    yield tiles
    running.cancel(running.jobs)


def test_the_bake_button_updates_what_changed_whatever_is_selected(level, stored):
    first, crate = dagtex.load(stored.textures_file), bpy.data.objects["Crate"]
    assert changes_to_update(bpy.context) == 0
    crate.select_set(True)
    crate.location.x, bpy.data.objects["Point"].data.energy = 1.0, 30
    bpy.context.view_layer.update()
    assert changes_to_update(bpy.context) == 2
    stored.samples += 1
    assert changes_to_update(bpy.context) == 0
    stored.samples -= 1

    bpy.ops.dagtex.bake()
    changes.advance(bpy.context.scene, np.inf)
    assert changes_to_update(bpy.context) == 0 and not stored.stale
    points = np.array([(2.5, 4.5), (9.0, 2)])  # where the crate was, and in the other room
    before, after = (
        levels.on_floor(e, level, points) for e in (first, dagtex.load(stored.textures_file))
    )
    assert after[0] > 1.5 * before[0] and after[1] == before[1]
    bpy.ops.dagtex.bake(anew=True)
    anew = levels.on_floor(dagtex.load(stored.textures_file), level, points)
    assert anew[1] != after[1] and anew == pytest.approx(after, rel=0.15)


def settle():
    bpy.context.view_layer.update()
    deadline = time.monotonic() + 600
    running.tick()
    while any(job.is_busy or not bpy.context.window_manager.dagtex_live for job in running.jobs):
        assert time.monotonic() < deadline
        time.sleep(0.02)
        running.tick()
    assert not running.messages and not any(job.warnings for job in running.jobs)


def cpu_ticks(job):
    return Path(f"/proc/{job._process.pid}/stat").read_text().split()[13:15]


@pytest.mark.slow
def test_live_writes_into_the_viewport_and_keeps_the_bake(level, stored, monkeypatch):
    gpu = offscreen.backend() and pytest.importorskip("gpu")
    path, objects = Path(stored.textures_file), bpy.data.objects
    first = path.read_bytes()

    def shows_the_file():
        with monkeypatch.context() as unwatched:  # to draw, the test must edit the scene
            unwatched.setattr(EditWatch, "after_edit", lambda *_: None)
            drawn = linear_to_srgb(offscreen.drawn_offscreen(gpu))
            assert engines.psnr_against_preview(drawn, path, antialias=1) >= 45
            bpy.context.view_layer.update()
        return drawn

    bpy.context.window_manager.dagtex_live = True
    settle()
    (job,), (overlay,), before = running.jobs, running.overlays, shows_the_file()
    for lamp_x, crate_x in (1.0, 1.5), (3.0, 4.5):
        objects["Point"].location.x, objects["Crate"].location.x = lamp_x, crate_x
        objects["Point"].data.color = 1, 1 / lamp_x, 0.3
        settle()
        assert np.abs(before - (before := shows_the_file())).mean() > 0.02
    assert running.overlays == [overlay], "it was made anew"
    assert dagtex.bake(into=path).words.tobytes() == dagtex.load(path).words.tobytes()
    assert files.previous_of(path).read_bytes() == first
    asleep = cpu_ticks(job)
    time.sleep(0.5)
    assert np.subtract(*np.array([cpu_ticks(job), asleep], int)).sum() <= 2

    scenes.mesh_object("Stool", arrays.box(0.3), scenes.plain((0, 0, 1)), location=(2, 3, 0.3))
    settle()
    assert "Stool" in dagtex.load(path).objects and np.abs(before - shows_the_file()).mean() > 0.002
    objects["Stool"].name = "Seat"
    objects["Seat"].location.y = 2
    bpy.context.window_manager.dagtex_live = False
    settle()
    assert (
        not running.jobs
        and dagtex.bake(into=path).words.tobytes() == dagtex.load(path).words.tobytes()
    )
    shows_the_file()


@pytest.mark.slow
def test_a_worker_that_dies_leaves_the_last_bake_whole(level, stored):
    bpy.context.window_manager.dagtex_live = True
    settle()
    (job,), last = running.jobs, Path(stored.textures_file).read_bytes()
    bpy.data.objects["Point"].data.energy = 5
    bpy.context.view_layer.update()
    running.tick()
    job._process.kill()
    job._process.wait()
    running.tick()
    assert not running.live_jobs() and not bpy.context.window_manager.dagtex_live
    assert "Live failed" in running.messages[0][1].text
    assert Path(stored.textures_file).read_bytes() == last
    assert not [*Path(stored.textures_file).parent.glob(".*")]
