"""De-cubing: the lines that dice the waste."""
