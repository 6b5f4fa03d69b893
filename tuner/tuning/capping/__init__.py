"""Caps, which stop a run early once it is unlikely to end well: of a time, and of a cost."""
