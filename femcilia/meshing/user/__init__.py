"""Meshes from users' files."""
