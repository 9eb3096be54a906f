"""The sidebar, its operators and the viewport preview."""
