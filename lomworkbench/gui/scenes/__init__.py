"""This package holds the Coin nodes that draw in the 3D view."""
