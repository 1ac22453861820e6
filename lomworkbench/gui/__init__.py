"""This package holds the commands, task panels and view providers. Only it may use FreeCADGui, Qt and Coin."""
