"""Odd scenes and failing machines: each gets the right result, or a message with a remedy."""

import signal
from contextlib import contextmanager

import bpy
import pytest

import dagtex
from dagtex.addon.cli.main import run
from dagtex.addon.scene.files import save_copy
from dagtex.addon.scene.importing import new_scene
from support import arrays, scenes


def test_only_what_renders_is_baked(scene):
    names = "Seen", "Not in the viewport", "Excluded", "In a hidden collection"
    cubes = [scenes.mesh_object(name, arrays.box()) for name in names]
    cubes[1].hide_viewport = True
    for cube in cubes[2:]:
        scene.collection.children.link(collection := bpy.data.collections.new(cube.name))
        collection.objects.link(cube)
        scene.collection.objects.unlink(cube)
    bpy.context.view_layer.layer_collection.children[names[2]].exclude = True
    bpy.data.collections[names[3]].hide_render = True
    assert set(dagtex.bake(resolution=4).objects) == set(names[:2])
    with pytest.raises(dagtex.DagTexError, match="nothing to bake"):
        dagtex.bake(names[2:], resolution=4)


def test_edit_mode_bakes_the_edits_and_stays_on(scene):
    import bmesh  # it exists only once bpy is loaded

    cube = bpy.context.view_layer.objects.active = scenes.mesh_object("Cube", arrays.box())
    whole = dagtex.bake(voxel_size=0.1).info()["voxels"]
    bpy.ops.object.mode_set(mode="EDIT")
    edited = bmesh.from_edit_mesh(cube.data)
    bmesh.ops.scale(edited, vec=(0.5, 0.5, 0.5), verts=edited.verts)
    bmesh.update_edit_mesh(cube.data)
    assert dagtex.bake(voxel_size=0.1).info()["voxels"] == pytest.approx(whole / 4, rel=0.2)
    assert cube.mode == "EDIT"


def test_a_missing_library_is_named_and_the_rest_is_baked(scene, tmp_path, capsys):
    library, level, baked = (tmp_path / name for name in ("props.blend", "a.blend", "a.dagtex"))
    scenes.mesh_object("Prop", arrays.box())
    save_copy(library)
    scene = new_scene()
    with bpy.data.libraries.load(str(library), link=True) as (_, linked):
        linked.objects = ["Prop"]
    scene.collection.objects.link(linked.objects[0])
    scenes.mesh_object("Floor", scenes.square())
    save_copy(level)
    library.unlink()
    assert run(["bake", str(level), "-o", str(baked), "--resolution=4"]) == 0
    assert "props.blend" in capsys.readouterr().err
    assert dagtex.load(baked).objects == ["Floor"]


@contextmanager
def no_room_beyond(size):
    """Writes fail as they do on a full disk."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize(
    "line",
    [
        "bake a.blend -o out/kept --resolution 64 --error 0",
        "shadows a.blend -o out/kept --resolution 1024",
        "preview a.dagtex --scene a.blend -o out/kept.png --size 200x200",
        "preview a.dagtex --scene a.blend -o out/kept.exr --size 200x200",
        "write a.dagtex --scene a.blend -o out/kept.blend",
        "export a.dagtex --scene a.blend --engine three -o out/web",
    ],
)
def test_a_full_disk_leaves_the_earlier_files_alone(scene, tmp_path, monkeypatch, capsys, line):
    monkeypatch.chdir(tmp_path)
    scenes.mesh_object("Ball", arrays.ball(), scenes.plain((0.5, 0, 0)))
    scenes.lamp("SUN")
    save_copy(tmp_path / "a.blend")
    dagtex.bake(resolution=64).save("a.dagtex")
    assert run(line.split()) == 0

    def files():
        return {path: path.read_bytes() for path in tmp_path.glob("out/**/*") if path.is_file()}

    earlier = files()
    with no_room_beyond(2000):
        status = run(line.split())
    assert (status, files()) == (2, earlier)
    assert capsys.readouterr().err.splitlines()[-1].startswith("dagtex: error: ")
