"""Meshes of the meridional half-plane: generated, read from users' files, and written."""
