"""Turning surfaces into voxels, and voxels into a DAG.

It takes triangles. It gives each mesh a grid, its leaves in the DAG's order, and the fragments from
which values are computed. It knows nothing of those values.
"""
