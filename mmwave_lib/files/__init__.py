"""Users' own channel files: reading them, and reporting the paths found in them."""
