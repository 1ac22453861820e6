"""Laminate glues each whole sheet onto the stack, cuts the part's section into it, and dices the waste."""
