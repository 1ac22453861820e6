"""Sheets cuts first and glues afterwards. It nests numbered pieces on sheets for an ordinary laser cutter."""
