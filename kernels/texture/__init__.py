"""Reading source images and baked textures."""
