"""The command line, as `dagtex` and as `blender --command dagtex`."""
