"""The work behind the sidebar's buttons.

A task takes the scene and gives a result. After a click it is computed by a job in a second
Blender, so that the window never waits. Called from a script, the same task is computed in place.
"""
