"""Triangles to voxels."""
