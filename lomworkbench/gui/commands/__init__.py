"""This package holds the commands of the toolbar and the menu."""
