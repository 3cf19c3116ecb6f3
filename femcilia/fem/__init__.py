"""SUPG finite elements for transport round the cell, on a given mesh."""
