"""All that knows Blender: scene reading, Cycles, the interface and the command line."""
