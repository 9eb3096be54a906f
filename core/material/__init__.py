"""Evaluating materials.

It takes a tree of sources and points on triangles, and gives the values there. Texture transfer
uses it for every layer, and shadows for alpha.
"""
