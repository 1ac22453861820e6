"""This package holds the dialogs, and the widgets from which the panels are made."""
