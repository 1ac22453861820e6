"""Triangle meshes: their topology, sections, shadows and distances."""
