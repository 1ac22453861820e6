"""This package writes G-code in each controller's dialect, and reads G-code back into moves."""
