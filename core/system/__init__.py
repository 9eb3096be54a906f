"""The machine: its memory, its disk and its optional libraries.

It takes sizes, paths and module names. It gives room, files that are written whole or not at all,
or an error that names what is lacking.
"""
