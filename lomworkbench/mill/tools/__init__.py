"""This package describes milling tools, and reads them from FreeCAD's tool files."""
