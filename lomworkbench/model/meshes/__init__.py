"""This package repairs parts that are given as triangles."""
