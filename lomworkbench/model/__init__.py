"""This package says what an operation may ask of a part, and holds the sources that a part can come from."""
