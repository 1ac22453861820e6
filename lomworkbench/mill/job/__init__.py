"""A milling job: its set-up, its program, its check and its setup sheet."""
