"""This package plans milling: the job, its tools and its operations."""
