"""The CUDA back end, as far as a machine with no device allows: its source runs on the CPU."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

import dagtex
from dagtex.addon.cli.main import run
from dagtex.core import lookup
from dagtex.core.lookup import device
from dagtex.core.lookup.cuda import CudaBackend
from dagtex.core.lookup.reader_source import reader_source
from dagtex.core.model.srgb import linear_to_srgb
from support import arrays, scenes
from support.readers import HostDevice

pytestmark = pytest.mark.slow

SIZE = (80, 60)
PICTURE_BYTES = 16 * SIZE[0] * SIZE[1]


@pytest.fixture
def host(monkeypatch):
    backend = CudaBackend(found := HostDevice())
    monkeypatch.setattr(lookup, "_cuda", lambda: backend)
    return found


@pytest.fixture
def compile_with_nvrtc(monkeypatch):
    """CuPy's own path and options, less its question to the device."""
    cupy = pytest.importorskip("cupy")
    device.require_compiler(cupy)
    compiler = cupy.cuda.compiler
    ask = compiler._get_arch_for_options_for_nvrtc
    monkeypatch.setattr(compiler, ask.__name__, ask.__wrapped__)
    options = cupy._core.core.assemble_cupy_compiler_options(())
    options += compiler._get_extra_include_dir_opts()
    return lambda source, arch="75": compiler.compile_using_nvrtc(source, options, arch)[0]


def share_that_differs(files, **options):
    cpu, cuda = (
        linear_to_srgb(dagtex.preview(files, size=SIZE, backend=each, **options).pixels)
        for each in ("cpu", "cuda")
    )
    assert cpu[..., :3].std() > 0.1
    return (np.abs(cpu - cuda).max(axis=2) > 3 / 255).mean()


def test_a_lighting_bake_is_shaded_on_the_device(scene, host, request):
    scenes.showroom()
    textures = scenes.bake_lighting(voxels=1500, samples=8, light_groups=True, probes=True)
    scenes.mesh_object("Visitor", arrays.ball(1) * 0.4, location=(1, -1, 1))
    assert share_that_differs(textures, antialias=1, groups={"Lamps": (2, 0, 1)}) < 0.01
    assert PICTURE_BYTES / 4 < host.downloaded_bytes < 1.2 * PICTURE_BYTES
    source = next(iter(host.libraries))
    assert b"dt_shade_pixels" in request.getfixturevalue("compile_with_nvrtc")(source)


def test_textures_and_shadows_are_shaded_there_and_a_new_bake_compiles_nothing(scene, host):
    scenes.lit_yard()
    shadows = dagtex.bake_shadows(resolution=256)
    for error in (2, 9):
        textures = dagtex.bake(["Ball"], resolution=32, error=error)
        assert share_that_differs([textures, shadows]) < 0.01
    assert len(host.libraries) == 1
    assert share_that_differs(textures, map="combined") < 0.01
    assert share_that_differs(shadows) < 0.01


@pytest.mark.parametrize("kind", ["volume", "textures"])
def test_a_second_preview_uploads_no_bake(scene, host, kind):
    scenes.lit_yard()
    baked = dagtex.bake(resolution=64) if kind == "textures" else None
    baked, uploads = baked or dagtex.compress_volume(arrays.cloud()), []
    for _ in range(2):
        dagtex.preview(baked, size=(8, 8), map="combined", backend="cuda")
        uploads.append(host.uploaded_bytes - sum(uploads))
    assert uploads[0] - uploads[1] >= baked.words.nbytes


def test_a_full_device_falls_back_with_a_warning(scene, host, monkeypatch, caplog):
    def refuse(_):
        raise MemoryError

    monkeypatch.setattr(host, "upload", refuse)
    scenes.lit_yard()
    assert share_that_differs(dagtex.bake(resolution=16), map="combined") == 0
    assert "out of memory" in caplog.text


@pytest.mark.parametrize("architecture", ["61", "89"])
def test_nvrtc_compiles_the_lookups_and_finds_cudas_headers(compile_with_nvrtc, architecture):
    source = "#include <cupy/carray.cuh>\n" + reader_source("cuda")
    assert b"dt_look_up_textures" in compile_with_nvrtc(source, architecture)


@pytest.mark.parametrize(
    ("driver", "cause"), [(0, "no NVIDIA driver"), (11080, "older"), (12040, "finds no device")]
)
def test_the_true_cause_is_named(monkeypatch, caplog, driver, cause):
    runtime = SimpleNamespace(driverGetVersion=lambda: driver, getDeviceCount=lambda: 1 / 0)
    monkeypatch.setitem(sys.modules, "cupy", SimpleNamespace(cuda=SimpleNamespace(runtime=runtime)))
    monkeypatch.setattr(lookup, "_cuda", lookup._cuda.__wrapped__)
    with pytest.raises(dagtex.DagTexError, match=cause):
        lookup.choose_backend("cuda")
    with caplog.at_level("INFO", "dagtex"):
        assert not lookup.cuda_is_usable.__wrapped__()
    assert cause in caplog.text


def test_missing_headers_are_named(monkeypatch):
    cupy = pytest.importorskip("cupy")
    monkeypatch.setattr(cupy.cuda, "get_cuda_path", lambda: None)
    monkeypatch.setattr(device, "_header_wheels", lambda _: [])
    with pytest.raises(dagtex.DagTexError, match="nvidia-cuda-runtime-cu12"):
        device.require_compiler(cupy)


def test_the_doctor_checks_the_device_against_the_cpu(host, monkeypatch, capfd):
    monkeypatch.setitem(sys.modules, "xatlas", None)
    assert run(["doctor"]) == 0
    report = capfd.readouterr().out
    assert "pictures equal the CPU's" in report and "`lightmap` extra" in report
    monkeypatch.setattr(host, "download", lambda array: array / 2)
    assert run(["doctor"]) == 0
    assert "differs from the CPU's" in capfd.readouterr().out
