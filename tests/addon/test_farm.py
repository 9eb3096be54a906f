"""A real Dask cluster on loopback."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.core.jobs.cache import cache_bytes
from dagtex.core.jobs.runner import Runner
from dagtex.core.model.settings import JobSettings
from support import jobs, levels, scenes

distributed = pytest.importorskip("distributed")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(bool(bpy.app.binary_path), reason="workers need bpy as a module"),
]


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options |= {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    paths = {"PYTHONPATH": str(Path(jobs.__file__).parents[1])}
    with distributed.LocalCluster(n_workers=2, env=paths, **options) as running:
        yield running


@pytest.mark.parametrize("bake", jobs.BAKES)
def test_a_farm_gives_the_same_bytes_though_a_worker_dies(cluster, small_chunks, bake):
    plain, steps = bake().words, []

    def kill_a_worker(*_):
        steps.append(1)
        if len(steps) == 2:
            os.kill(cluster.workers[0].pid, signal.SIGKILL)

    with Runner(JobSettings(0, cluster.scheduler_address)) as runner:
        assert np.array_equal(bake(runner, kill_a_worker).words, plain)
    assert len(steps) > 5


def test_workers_get_the_scene_with_its_textures_for_light(cluster, scene, tmp_path):
    scenes.room()
    material, tree, bsdf = scenes.principled()
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new("Paint", 2, 2)
    node.image.pixels = (0, 0, 1, 1) * 4
    tree.links.new(node.outputs[0], bsdf.inputs[0])
    bpy.data.objects["Shell"].data.materials[0] = material
    options = {"maps": "base_color,light", "resolution": 12, "cache": 0}
    here, there = (
        dagtex.bake(**options),
        dagtex.bake(scheduler=cluster.scheduler_address, **options),
    )
    points = np.random.default_rng(0).uniform((1, -1, -1), (1, 1, 1), (200, 3))
    light = [each.sample("Right", "light", points).mean(axis=0) for each in (here, there)]
    assert light[0][2] > 1.1 * light[0][1]
    assert light[1] == pytest.approx(light[0], rel=0.03)
    assert np.array_equal(here.records.map_words(0), there.records.map_words(0))


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("dagtex.core.jobs.farm._PATIENCE", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(dagtex.DagTexError, match="no Dask scheduler answers"):
            Runner(JobSettings(0, f"tcp://127.0.0.1:{deaf.getsockname()[1]}"))


def test_a_farm_bakes_lighting_with_its_sharp_lamps(cluster, scene):
    scenes.lit_yard()
    here = scenes.bake_lighting(cache=0, voxels=1000)
    there = scenes.bake_lighting(cache=0, voxels=1000, scheduler=cluster.scheduler_address)
    points = np.random.default_rng(0).uniform((-2, -2, 0), (2, 2, 0), (200, 3))
    light = [
        each.sample("Floor", "light", points, 0 * points + (0, 0, 1)) for each in (here, there)
    ]
    assert np.abs(light[1] - light[0]).mean() < 0.02 * light[0].mean()


@contextmanager
def farm_of_one(tmp_path, lacks_dagtex=None):
    """A scheduler and a worker as programs. Gives the address and the worker."""
    (tmp_path / "dagtex.py").write_text("raise ModuleNotFoundError('No module named dagtex')")
    shared = ["--scheduler-file", tmp_path / "farm.json", "--host", "127.0.0.1", "--no-dashboard"]
    shared += ["--dashboard-address", "127.0.0.1:0"]
    started = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", role, *shared, *own],
            cwd=tmp_path if role == lacks_dagtex else Path(jobs.__file__).parents[1],
            stderr=subprocess.DEVNULL,
        )
        for role, own in (("scheduler", ["--port=0"]), ("worker", ["--no-nanny", "--nthreads=1"]))
    ]
    try:
        with distributed.Client(scheduler_file=str(tmp_path / "farm.json"), timeout=60) as client:
            client.wait_for_workers(1, timeout=60)
            yield client.scheduler.address, started[1]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_scheduler_needs_no_dagtex_and_the_last_workers_death_is_told(
    tmp_path, small_chunks, monkeypatch
):
    monkeypatch.setattr("dagtex.core.jobs.farm._SECONDS_WITHOUT_WORKERS", 1)
    with (
        farm_of_one(tmp_path, "scheduler") as (address, worker),
        Runner(JobSettings(1, address)) as runner,
        pytest.raises(dagtex.DagTexError, match="last worker"),
    ):
        jobs.textures(runner, lambda *_: worker.kill())
    assert cache_bytes() > 0


def test_a_worker_without_dagtex_is_told_what_to_install(tmp_path):
    with (
        farm_of_one(tmp_path, "worker") as (address, _),
        Runner(JobSettings(0, address)) as runner,
        pytest.raises(dagtex.DagTexError, match=r"a worker lacks DagTex.*install"),
    ):
        jobs.textures(runner)


def test_a_farm_bakes_a_levels_regions_to_the_same_bytes(cluster, scene, monkeypatch):
    levels.rooms(3, 2)
    options = {"cache": 0, "voxels": 9000, "samples": 4, "memory": 0.01}
    here = scenes.bake_lighting(**options)
    monkeypatch.setattr("dagtex.core.bake.lighting.light_region", None)  # only workers can
    there = scenes.bake_lighting(scheduler=cluster.scheduler_address, **options)
    assert np.array_equal(here.words, there.words)
    assert np.array_equal(here.lamps.shadows.words, there.lamps.shadows.words)
