"""Cut first, then glue: numbered pieces, nested on sheets for an ordinary laser."""
