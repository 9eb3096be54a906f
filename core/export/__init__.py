"""Turning bakes into a game engine's files.

It takes bakes and a description of the exported scene. It gives the data, the reader and the
engine's glue, written into a folder.
"""
