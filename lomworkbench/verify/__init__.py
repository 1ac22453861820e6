"""This package checks a posted program, and simulates what it does to the stock."""
