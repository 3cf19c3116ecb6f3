"""A case as text: reading it, changing it by dotted key, and writing it."""
