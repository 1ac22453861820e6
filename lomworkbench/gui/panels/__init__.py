"""This package holds the task panels."""
