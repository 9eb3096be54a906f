"""Pictures of baked data."""
