"""What the routing families share in plain Python: file layouts, checks and maps."""
