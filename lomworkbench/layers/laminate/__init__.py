"""Laminate: glue each sheet on whole, cut the section into it, and dice the waste."""
