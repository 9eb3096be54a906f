"""One call of Blender's bake operator, on a temporary scene."""

from contextlib import nullcontext
from typing import Any

import bpy

from ...core.model.arrays import Array
from ...core.model.errors import DagTexError
from ...core.system.interrupts import interrupts_deferred
from ..scratch import NAME, Scratch, read_pixels
from .device import on_chosen_device


def run_bake(scene: Any, subject: Any, **options: Any) -> None:
    layers = scene.view_layers
    layer = layers.get(bpy.context.view_layer.name) or layers[0]
    scene.render.use_persistent_data = False
    with (
        interrupts_deferred(),
        on_chosen_device(scene) if scene.render.engine == "CYCLES" else nullcontext(),
        bpy.context.temp_override(
            scene=scene,
            view_layer=layer,
            object=subject,
            active_object=subject,
            selected_objects=[subject],
            selected_editable_objects=[subject],
        ),
    ):
        try:
            status = bpy.ops.object.bake(use_selected_to_active=False, use_cage=False, **options)
        except RuntimeError as error:
            raise DagTexError(f"Blender could not bake: {str(error).strip()}") from error
    if status != {"FINISHED"}:
        raise DagTexError("Blender cancelled the bake")


def use_cycles(scene: Any, samples: int, seed: int = 0) -> None:
    """Set a temporary scene to take exactly `samples`, and to leave them as they are."""
    if not hasattr(scene, "cycles"):
        raise DagTexError("this needs Cycles; enable it in Preferences > Add-ons")
    scene.render.engine = "CYCLES"
    cycles = scene.cycles
    cycles.samples, cycles.seed, cycles.time_limit, cycles.film_exposure = samples, seed, 0, 1
    cycles.use_adaptive_sampling = cycles.use_denoising = False
    scene.render.bake.view_from = "ABOVE_SURFACE"
    cycles.use_layer_samples = "IGNORE"


def bake_image(scene: Any, subject: Any, size: tuple[int, int], **options: Any) -> Array:
    """Bake `subject`, whose materials are all temporary, into RGBA that is 0 where uncovered."""
    with Scratch() as scratch:
        image = scratch.keep(bpy.data.images.new(NAME, *size, alpha=True, float_buffer=True))
        image.generated_color = (0, 0, 0, 0)
        image.colorspace_settings.is_data = True
        for material in subject.data.materials:
            nodes = material.node_tree.nodes
            holder = nodes.new("ShaderNodeTexImage")
            holder.image, holder.select, nodes.active = image, True, holder
        run_bake(
            scene,
            subject,
            target="IMAGE_TEXTURES",
            save_mode="INTERNAL",
            margin=0,
            use_clear=False,
            **options,
        )
        return read_pixels(image)
