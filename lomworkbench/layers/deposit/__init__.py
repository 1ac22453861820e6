"""Layers that are laid down in beads."""
