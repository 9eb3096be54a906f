"""The sidebar: its panels, and the operators behind its buttons. Nothing here loads numba."""
