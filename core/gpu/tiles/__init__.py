"""The fast layout of the light on surfaces: tiles in an atlas, and a shallow tree over them.

After TileTrees (Lefebvre and Dachsbacher, 2007). A GPU's filter cannot stop at a wall, so here a
wall is a node of the tree, and each of its sides has tiles of its own.
"""
