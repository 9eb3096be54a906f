"""Voxelizing coloured point clouds.

It takes arrays, PLY files or LAS files, and gives leaves with the sum of the colours in each voxel.
"""
