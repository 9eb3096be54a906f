"""Surfaces to voxels, and voxels to a DAG."""
