"""What the stages pass along: the scene, materials, layers, settings, errors and progress.

These are plain records and small functions on arrays. They read no file and start no job.
"""
