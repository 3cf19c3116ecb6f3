"""Replacing the files in a folder without losing any."""
