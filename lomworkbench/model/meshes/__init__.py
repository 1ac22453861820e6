"""Repairs for parts that are given as triangles."""
