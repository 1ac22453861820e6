"""Turn the lines of a drawing into the region that they enclose."""
