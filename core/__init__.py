"""The pipeline, on NumPy arrays. Nothing here knows Blender."""
