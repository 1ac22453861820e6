"""This package holds a milling job's set-up, its program, its check and its setup sheet."""
