"""How a base-colour bake grows with objects, instances and voxels."""

import bpy

import dagtex
from benchmarks.timing import peak_bytes, seconds
from dagtex.addon.scene.files import new_scene, open_scene
from support import arrays, scenes
from support.assets import asset


def measure():
    for counts, build in (((500, 2000), _objects), ((12_500, 50_000), _instances)):
        times = []
        for count in counts:
            new_scene()
            build(count)
            times.append(seconds(lambda: dagtex.bake(voxel_size=0.1), 1)[0])
        what = f"{counts[1]:,} {build.__name__[1:]}"
        yield what, f"{times[1]:.1f} s, {times[1] / times[0]:.1f}× the time of a quarter as many"
    open_scene(asset("flight-helmet"))
    for count in (16, 64):
        time, (peak, baked) = seconds(
            lambda n=count: peak_bytes(lambda: dagtex.bake(voxels=n * 10**6)), 1
        )
        each = time / baked.info()["voxels"] * 1e9
        yield f"Helmet, {count} M voxels", f"{each:.0f} ns a voxel, peak {peak / 1e9:.2f} GB"


def _objects(count):
    first = scenes.mesh_object("Cube", arrays.box(0.4))
    for index in range(1, count):
        copy = bpy.data.objects.new("Cube", first.data.copy())
        copy.location = (*divmod(index, 50), 0)
        bpy.context.scene.collection.objects.link(copy)


def _instances(count):
    holder = scenes.link("Field", bpy.data.meshes.new("Field"), instance_type="VERTS")
    holder.data.from_pydata([(*divmod(index, 250), 0) for index in range(count)], [], [])
    scenes.mesh_object("Cube", arrays.box(0.4), parent=holder)
