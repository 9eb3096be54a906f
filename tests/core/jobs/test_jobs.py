import gc
import tracemalloc

import numpy as np
import pytest

from dagtex.core.bake import textures as texture_bake
from dagtex.core.baked.files import load
from dagtex.core.jobs import cache
from dagtex.core.jobs.runner import Runner
from dagtex.core.model.errors import DagTexError
from dagtex.core.model.settings import JobSettings
from dagtex.core.shadow import hierarchy
from dagtex.core.store import container
from dagtex.core.system import spool
from dagtex.kernels.threads import in_parallel
from support import arrays, jobs
from support.jobs import BAKES, Interrupted, stop_after

pytestmark = pytest.mark.usefixtures("small_chunks")


@pytest.fixture
def computed(monkeypatch):
    """Gains an item for each chunk that is computed."""
    calls = []
    for module, name in ((texture_bake, "transfer"), (hierarchy, "_bucket_chunk")):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, f=function: calls.append(1) or f(*a))
    return calls


def caching(gigabytes=1):
    return Runner(JobSettings(gigabytes))


@pytest.mark.parametrize("bake", BAKES)
def test_a_resumed_or_cached_bake_has_the_same_bytes_for_less_work(bake, computed):
    plain, total = bake().words, len(computed)
    assert total > 5
    computed.clear()
    with pytest.raises(Interrupted):
        bake(caching(), stop_after(3))
    assert np.array_equal(bake(caching()).words, plain)
    assert np.array_equal(bake(caching()).words, plain)
    assert len(computed) == total


@pytest.mark.parametrize("bake", BAKES)
def test_one_thread_gives_the_same_bytes(bake):
    numba = pytest.importorskip("numba")
    plain, threads = bake().words, numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert np.array_equal(bake().words, plain)
    finally:
        numba.set_num_threads(threads)


def test_the_size_of_chunks_changes_no_value(monkeypatch):
    cut = jobs.textures(codec="raw")
    monkeypatch.undo()
    whole = jobs.textures(codec="raw")
    assert np.array_equal(cut.records.dag, whole.records.dag)
    points = arrays.points_on(arrays.ball(), 500)
    for lod in (0, 3, 6):
        values = [each.sample("Ball", "base_color", *points, lod) for each in (cut, whole)]
        assert values[0] == pytest.approx(values[1], abs=0.01)


def test_a_new_material_rebakes_only_its_object(computed):
    jobs.textures(caching())
    total = len(computed)
    changed = jobs.textures(caching(), paint=arrays.opaque)
    assert 0 < len(computed) - total < total / 2
    assert np.array_equal(changed.words, jobs.textures(paint=arrays.opaque).words)


def test_damaged_chunks_are_computed_again(chunks):
    plain = jobs.textures(caching()).words
    for index, path in enumerate(sorted(chunks.iterdir())[::2]):
        data = path.read_bytes()
        path.write_bytes(data[:-9] if index % 2 else data[:200] + b"?" + data[201:])
    assert np.array_equal(jobs.textures(caching()).words, plain)


def test_the_cache_keeps_to_its_limit_and_can_be_cleared():
    jobs.textures(caching())
    limit = cache.cache_bytes() / 3
    cache.clear_cache()
    assert cache.cache_bytes() == 0
    jobs.textures(caching(limit / 1e9))
    assert 0 < cache.cache_bytes() <= limit


def test_a_cache_that_cannot_be_written_only_warns(chunks, caplog):
    chunks.write_text("a file in the folder's place")
    assert np.array_equal(jobs.textures(caching()).words, jobs.textures().words)
    assert caplog.text.count("nothing is kept") == 1


def test_a_large_bake_is_spooled_and_mapped_with_the_same_bytes(monkeypatch, tmp_path):
    plain = jobs.textures().words
    for module in (spool, container):
        monkeypatch.setattr(module, "MOST_IN_MEMORY", 1000)
    jobs.textures().save(tmp_path / "a.dagtex")
    words = load(tmp_path / "a.dagtex").words
    assert isinstance(words.base, np.memmap)
    assert np.array_equal(words, plain)


def test_a_job_that_cannot_fit_names_a_size_that_does():
    with pytest.raises(DagTexError, match="would fit") as refusal:
        jobs.textures(voxel_size=1e-4, memory=0.03)
    size = float(str(refusal.value).partition("voxel size of ")[2].split()[0])
    assert jobs.textures(voxel_size=size, memory=0.03).voxels > 100_000


def test_parallel_work_keeps_its_order_nests_and_passes_errors_on():
    assert in_parallel(lambda n: sum(in_parallel(abs, range(n))), range(5)) == [0, 0, 1, 3, 6]
    with pytest.raises(ZeroDivisionError):
        in_parallel(lambda n: 1 / n, range(-4, 4))


def test_a_bake_frees_its_arrays_without_the_garbage_collector():
    jobs.textures()
    gc.disable()
    tracemalloc.start()
    try:
        jobs.textures()
        left, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert left < peak / 10


def test_nothing_listens_without_a_scheduler():
    process, seen = pytest.importorskip("psutil").Process(), []
    before = set(process.net_connections())
    jobs.textures(caching(), lambda *_: seen.append(set(process.net_connections()) - before))
    assert seen == [set()] * max(len(seen), 1)
