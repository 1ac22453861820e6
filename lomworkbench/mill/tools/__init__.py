"""Milling tools, and FreeCAD's files of them."""
