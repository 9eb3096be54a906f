import json
import subprocess
import sys

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.cli.main import run
from dagtex.addon.scene.files import save_copy
from support import arrays, cycles, scenes


@pytest.fixture
def folder(scene, tmp_path, monkeypatch):
    """The current folder, with a red cube under a sun in `a scène.blend`."""
    scenes.mesh_object("Cube", arrays.box(), scenes.plain((0.5, 0, 0)))
    scenes.lamp("SUN", direction=(0.4, 0.3, -0.866))
    save_copy(tmp_path / "a scène.blend")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def dagtex_command(line):
    return run([word.replace("SCENE", "a scène.blend") for word in line.split()])


@pytest.mark.skipif(bool(bpy.app.binary_path), reason="this Python is Blender's own")
def test_standard_output_holds_the_result_alone(folder):
    def output(*arguments):
        command = [sys.executable, "-m", "dagtex", *arguments]
        return subprocess.run(
            command, capture_output=True, text=True, check=True, timeout=280
        ).stdout

    lines = output("bake", "a scène.blend", "-o", "a.dagtex", "--resolution", "8").splitlines()
    assert lines[:2] == ["a.dagtex", "1 objects, 486 voxels"]
    assert len(lines) == 4
    info = json.loads(output("info", "a.dagtex", "--json"))
    assert (info["kind"], info["format_version"], info["voxels"]) == ("textures", 3, 486)
    assert info["maps"]["base_color"]["values"] > info["voxels"]
    written = output(
        "export", "a.dagtex", "--scene", "a scène.blend", "--engine=three", "-o", "web"
    )
    assert all((folder / line).is_file() for line in written.splitlines())


@pytest.mark.parametrize("kind", ["--maps ao", "--preset light-draft --detail 0.1"])
def test_progress_shows_before_the_first_long_step(folder, capsys, kind):
    assert dagtex_command(f"bake SCENE -o a.dagtex {kind} --resolution 4 --samples 1") == 0
    assert "surveying the scene: 0%" in capsys.readouterr().err


def test_all_three_kinds_preview_together(folder):
    np.save("cloud.npy", arrays.cloud((5, 5, 5)))
    for line in (
        "bake SCENE -o a.dagtex --voxels 2K --error 0",
        "shadows SCENE -o b.dagtex --resolution 64",
        "volume cloud.npy -o c.dagtex --error 0.1",
        "recompress a.dagtex -o small.dagtex --error 20 --codec fws",
        "preview a.dagtex --scene SCENE -o a.png --size 32x24 --map base_color",
        "preview a.dagtex b.dagtex c.dagtex --scene SCENE -o all.exr --size 32x24",
        "preview c.dagtex -o c.png --size 32x24",
    ):
        assert dagtex_command(line) == 0, line
    alone, together, cloud = map(
        cycles.load_pixels, (folder / n for n in ("a.png", "all.exr", "c.png"))
    )
    assert alone[12, 16] == pytest.approx((188 / 255, 0, 0, 1), abs=0.005)
    assert alone[0, 0, 3] == cloud[0, 0, 3] == 0
    assert cloud[12, 16, 3] > 0.9
    assert (together[..., 1] > 0.1).any()
    assert ((together[..., 0] > 0.05) & (together[..., 1] == 0)).any()


def test_a_bake_is_traced_compared_and_written_without_its_scene(folder, capsys):
    pytest.importorskip("etcpak")
    for line in (
        "bake SCENE -o a.dagtex --resolution 16 --codec raw",
        "recompress a.dagtex -o b.dagtex --codec bc1",
        "preview b.dagtex -o b.png --size 32x24 --map base_color",
        "write b.dagtex -o b.dds",
    ):
        assert dagtex_command(line) == 0, line
    assert cycles.load_pixels(folder / "b.png")[12, 16] == pytest.approx((0.73, 0, 0, 1), abs=0.02)
    assert (folder / "b.dds").read_bytes().startswith(b"DDS ")
    capsys.readouterr()
    assert dagtex_command("compare a.dagtex b.dagtex --json --size 48x48 -o difference.png") == 0
    assert json.loads(capsys.readouterr().out)["maps"]["base_color"]["largest_error"] < 5
    assert (folder / "difference.png").is_file()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("bake nothing.glb -o kept", "no scene file"),
        ("bake broken.glb -o kept", "cannot read broken.glb"),
        ("bake broken.blend -o kept", "cannot read broken.blend"),
        ("bake empty.obj -o kept", "nothing to bake"),
        ("bake SCENE -o kept --maps colour", "unknown map"),
        ("bake SCENE -o kept --objects Cub", "did you mean 'Cube'"),
        ("bake SCENE -o kept --resolution 0", "resolution"),
        ("bake SCENE -o kept --resolution 200000", "would fit"),
        ("bake SCENE -o kept --error nan", "error must be"),
        ("bake SCENE -o kept --resolution 8 --voxels 8", "not allowed"),
        ("bake SCENE -o kept --preset drafty", "did you mean 'draft'"),
        ("bake SCENE -o SCENE", "an input too"),
        ("bake SCENE -o kept/below", "cannot write"),
        ("shadows SCENE -o kept --lights Moon", "unknown light"),
        ("volume broken.glb -o kept", "DICOM"),
        ("info kept", "not a .dagtex file"),
        ("preview kept -o a.png --size big", "not a size"),
    ],
)
def test_bad_input_gets_one_line_and_spares_the_earlier_output(folder, capsys, line, cause):
    for name in ("broken.glb", "broken.blend", "kept"):
        (folder / name).write_text("earlier")
    (folder / "empty.obj").write_text("# no faces\n")
    assert dagtex_command(line) == 2
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("dagtex: error: ")
    assert cause in last
    assert (folder / "kept").read_text() == "earlier"


def test_a_blend_runs_its_scripts_only_when_asked(folder):
    text = bpy.data.texts.new("start.py")
    text.write(f"open({str(folder / 'ran')!r}, 'w').close()")
    text.use_module = True
    save_copy(folder / "a scène.blend")
    assert dagtex_command("bake SCENE -o a.dagtex --resolution 4") == 0
    assert not (folder / "ran").exists()
    assert dagtex_command("bake SCENE -o a.dagtex --resolution 4 --run-scripts") == 0
    assert (folder / "ran").exists()


def test_a_moving_light_has_a_map_for_each_frame(scene):
    scenes.mesh_object("Floor", scenes.square(9))
    scenes.mesh_object("Roof", scenes.square(1, 1))
    bulb = scenes.lamp("POINT")
    for frame, x in ((1, -3), (3, 3)):
        bulb.location = x, 0, 2
        bulb.keyframe_insert("location", frame=frame)
    scene.frame_set(2)
    shadows = dagtex.bake_shadows(resolution=128, frames=(1, 3))
    points = [(3, 0, 0), (0, 0, 0), (-3, 0, 0)]
    found = [shadows.visibility("Point", points, frame=frame) for frame in (1, 2, 3)]
    assert np.array_equal(found, 1 - np.eye(3))
    assert (scene.frame_current, bulb.location.x) == (2, pytest.approx(0, abs=1e-5))


def test_an_object_that_casts_no_shadow_casts_none(scene):
    scenes.mesh_object("Roof", scenes.square(1, 1), visible_shadow=False)
    scenes.lamp("SUN")
    assert dagtex.bake_shadows(resolution=32).visibility("Sun", [(0, 0, 0)]) == 1


def test_a_volume_goes_to_vdb_and_back_through_a_volume_object(scene, tmp_path):
    placement = np.diag([0.5, 0.5, 0.25, 1])
    placement[:3, 3] = (1, 2, 3)
    volume = dagtex.compress_volume(arrays.cloud(), error=0, to_space=placement)
    again = dagtex.compress_volume(scenes.volume_object(volume, tmp_path / "a.vdb"), error=0)
    points = np.random.default_rng(0).uniform((7, 7, 6), (13, 12, 10), (100, 3))
    assert volume.sample(points).min() > 0
    assert again.sample(points) == pytest.approx(volume.sample(points), abs=1e-5)
    vdb = sys.modules["openvdb"]
    for grid, cause in ((vdb.Vec3SGrid(), "not scalar"), (vdb.FloatGrid(), "empty")):
        grid.name = "density"
        vdb.write(str(tmp_path / "bad.vdb"), grids=[grid])
        with pytest.raises(dagtex.DagTexError, match=cause):
            dagtex.compress_volume(tmp_path / "bad.vdb")
