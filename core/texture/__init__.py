"""Computing the layers that come from materials.

It takes a mesh's chunks of voxels and its materials, and gives compressed sections of each layer.
"""
