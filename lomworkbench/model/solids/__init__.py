"""B-rep solids, from FreeCAD's Part or from OCP."""
