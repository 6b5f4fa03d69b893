"""The tuning method, as a library. docs/search.md explains it, and is a map of this folder."""
