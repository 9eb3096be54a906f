"""Reading Blender's scenes into the pipeline's description."""
