"""Lines and regions in a plane."""
