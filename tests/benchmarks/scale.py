"""How a base-colour bake grows with objects, instances, triangles and voxels."""

from functools import partial

import bpy

from benchmarks.timing import bake, peak_bytes, seconds
from dagtex.addon.scene.files import open_scene
from dagtex.addon.scene.importing import new_scene
from support import arrays, scenes
from support.assets import asset


def measure():
    for count, build in ((2000, _objects), (50_000, _instances), (10_000_000, _triangles)):
        times = []
        for share in (count // 100, count // 4, count):  # the first loads the kernels
            new_scene()
            build(share)
            time, (peak, _) = seconds(partial(peak_bytes, partial(bake, voxel_size=0.1)), 1)
            times.append(time)
        figures = f"{time:.1f} s, {time / times[1]:.1f}× a quarter as many, {peak / 1e9:.2f} GB"
        yield f"{count:,} {build.__name__[1:]}", figures
    open_scene(asset("flight-helmet"))
    bake(resolution=16)
    for count in (16, 256):
        job = partial(bake, voxels=count * 10**6, memory=2)
        time, (peak, baked) = seconds(partial(peak_bytes, job), 1)
        figures = f"{time / baked.voxels * 1e9:.0f} ns a voxel, {peak / 1e9:.2f} GB above the scene"
        yield f"Helmet, {count} M voxels", figures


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


def _triangles(count):
    side = round((count / 2) ** 0.5)
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=side, y_subdivisions=side, size=side / 10)
