"""The multi-root voxel DAG."""
