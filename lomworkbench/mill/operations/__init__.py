"""Each milling operation has a package here. Its `__init__` declares the operation and imports nothing heavy."""
