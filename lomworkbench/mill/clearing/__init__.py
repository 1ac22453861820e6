"""Clearing an area level by level, as Pocket and Rough do."""
