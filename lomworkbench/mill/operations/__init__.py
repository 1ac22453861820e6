"""One package for each milling operation. Its `__init__` declares the operation and imports nothing heavy."""
