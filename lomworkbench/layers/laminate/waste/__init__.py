"""Find out whether the diced and glued waste can be removed from the part."""
