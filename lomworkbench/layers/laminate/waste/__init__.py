"""Whether the diced and glued waste will come out."""
