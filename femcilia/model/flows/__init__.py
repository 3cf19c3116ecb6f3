"""Velocity fields, and the [flow] table that chooses among them."""
