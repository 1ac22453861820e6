"""A spinning cutter, and where it touches a mesh."""
