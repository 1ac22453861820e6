"""Read models, drawings and images from files."""
