"""Quadrature rules that have a patch as their weight function, in spherical coordinates about the origin."""
