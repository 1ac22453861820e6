"""This package turns the faces and edges of a solid into triangles, and proves that they match it."""
