"""Following a curved surface, as Finish, Waterline and Rotary do."""
