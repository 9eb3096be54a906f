"""The `.dagtex` file and presets: the container, its records, and the checks of both.

It takes words and manifests. It gives whole files, or an error that names what is damaged.
"""
