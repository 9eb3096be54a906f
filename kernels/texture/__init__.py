"""Reading source images and baked textures, and the light of single voxels."""
