"""What differs between operating systems. CI runs these under Wine too."""

import ctypes
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

import dagtex
from dagtex.core.export.folder import write_folder
from dagtex.core.lookup.reader_source import reader_source
from dagtex.core.system.memory import physical_bytes
from dagtex.core.system.output import require_writable
from support import arrays


def test_the_memory_is_this_machines():
    assert physical_bytes() == pytest.approx(pytest.importorskip("psutil").virtual_memory().total)


def test_a_folder_that_refuses_is_asked_once(tmp_path, monkeypatch):
    asked = []

    def refuse(*arguments):
        asked.append(arguments)
        assert len(asked) < 5
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", refuse)  # root may write anywhere
    with pytest.raises(dagtex.DagTexError, match="Access is denied"):
        require_writable(tmp_path / "a.dagtex")
    assert len(asked) == 1


def test_a_file_is_replaced_while_it_is_mapped(tmp_path, monkeypatch):
    for module in ("system.spool", "store.container"):
        monkeypatch.setattr(f"dagtex.core.{module}.MOST_IN_MEMORY", 100)
    monkeypatch.setattr("dagtex.core.system.spool._WORDS_AT_ONCE", 77)
    ball = arrays.instance("Ball", arrays.surface(arrays.ball()))
    first, second = (arrays.bake(ball, resolution=each) for each in (20, 30))
    first.save(path := tmp_path / "a.dagtex")
    mapped = dagtex.load(path)
    second.save(path)
    assert np.array_equal(mapped.words, first.words)
    assert np.array_equal(dagtex.load(path).words, second.words)


def test_saving_waits_for_a_brief_reader(tmp_path):
    (path := tmp_path / "a.dagtex").write_text("earlier")
    volume = dagtex.compress_volume(arrays.cloud((5, 5, 5)))
    (timer := threading.Timer(0.3, path.open().close)).start()
    volume.save(path)
    timer.join()
    assert np.array_equal(dagtex.load(path).words, volume.words)


@pytest.mark.skipif(sys.platform != "win32", reason="FXC is Windows' compiler")
@pytest.mark.parametrize("is_fast", [0, 1])
def test_direct3ds_own_compiler_takes_the_reader(is_fast):
    fxc = ctypes.WinDLL(os.environ.get("DAGTEX_FXC", "d3dcompiler_47"))
    source = f"""#define DT_FAST {is_fast}
        #define DT_MAX_MAPS 1
        #define DT_TALLEST 5
        #define DT_READS_FIXED 0
        #define DT_READS_ASTC 0
        StructuredBuffer<uint> words;
        uint dt_word(uint start, uint at) {{ return words[start + at]; }}
        {reader_source("hlsl")}
        float3 main(float3 p : TEXCOORD0) : SV_Target {{
            return dt_sample(0u, dt_query_in_grid(0u, p, p), 0);
        }}""".encode()
    code, size, unoptimised = ctypes.c_void_p(), ctypes.c_size_t(len(source)), 4
    options = None, None, None, b"main", b"ps_5_0", unoptimised, 0
    assert fxc.D3DCompile(source, size, *options, ctypes.byref(code), None) == 0


def test_python_exits_cleanly_after_blender_and_the_kernels_have_both_used_threads(scene, tmp_path):
    from support import scenes

    if sys.modules["bpy"].app.binary_path:
        pytest.skip("this Python is Blender's own")
    scenes.volume_object(dagtex.compress_volume(arrays.cloud()), path := tmp_path / "a.vdb")
    script = f"""import bpy, dagtex
bpy.ops.object.volume_import(filepath={str(path)!r})
dagtex.compress_volume(bpy.context.object)"""
    subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, timeout=280)


def test_an_export_that_runs_out_of_room_leaves_the_old_one_whole(tmp_path):
    resource = pytest.importorskip("resource")
    write_folder(tmp_path, {"a": b"old", "b": b"old"})
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000_000, limits[1]))
    try:
        with pytest.raises(dagtex.DagTexError, match="cannot write"):
            write_folder(tmp_path, {"a": b"new", "b": bytes(51_000_000)})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [path.read_bytes() for path in tmp_path.glob("[!.]*")] == [b"old", b"old"]
    assert len(list(tmp_path.iterdir())) == 3
