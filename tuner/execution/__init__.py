"""The study loop, and the Ray actors that it keeps busy."""
