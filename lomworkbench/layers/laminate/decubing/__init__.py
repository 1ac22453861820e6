"""De-cubing chooses the lines that dice the waste into blocks."""
