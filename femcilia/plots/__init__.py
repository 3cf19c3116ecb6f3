"""Figures. Each function takes a matplotlib Axes, or makes one, and returns it."""
