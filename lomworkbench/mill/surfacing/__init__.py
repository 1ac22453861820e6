"""This package follows curved surfaces, for Finish, Waterline and Rotary."""
