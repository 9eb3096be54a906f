"""The pipeline, on NumPy arrays. Nothing here knows Blender.

Each folder imports only from the rows below its own, which `docs/architecture.md` draws.
"""
