"""This package reads B-rep solids, from FreeCAD's Part module or from OCP."""
