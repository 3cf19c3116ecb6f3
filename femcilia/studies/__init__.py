"""Studies that take many solves."""
