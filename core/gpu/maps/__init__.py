"""The fast layout of a bake of textures: tiles of BC7 in an atlas, under the same trees as light's.

Its voxels are all of one size and have no walls, so their shape alone decides the tiles.
"""
