"""Meshes that are graded to the scales of a case."""
