"""Materials as sources: read directly where that is exact, baked by Cycles elsewhere."""
