"""From the lines of a drawing to the region that they enclose."""
