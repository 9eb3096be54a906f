"""Building and reading compressed shadow maps."""
