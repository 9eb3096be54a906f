"""The bakes that belong to a `.blend`: their settings, their files, and whether they are current.

Nothing here loads numba, since all of it runs in the window.
"""
