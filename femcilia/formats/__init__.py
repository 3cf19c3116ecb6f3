"""Bytes to arrays and back: text, tables, meshes, surfaces and grids. It knows no physics."""
