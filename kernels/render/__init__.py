"""Pictures from geometry."""
