"""Deposit builds the part from beads of material that a nozzle lays down, as a 3D printer does."""
