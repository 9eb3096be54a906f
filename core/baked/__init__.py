"""The classes that `load` returns, which users sample and save.

It takes a file's parts, or a bake's. It gives values at points.
"""
