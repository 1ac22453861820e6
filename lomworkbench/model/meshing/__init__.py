"""From the faces and edges of a solid to triangles that are proved to match it."""
