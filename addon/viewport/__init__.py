"""The live preview in the 3D viewport."""
