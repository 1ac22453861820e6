"""This package clears an area level by level, for Pocket and Rough."""
