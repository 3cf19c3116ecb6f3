"""A saturating cell. Its causes do not add, so it is solved forward in time, with all harmonics at once.

resolution   how many harmonics and time steps it needs, and the error that they leave
uptake       takes the place of `solver/uptake.py`
indicator    where the error of the mesh arises
series       takes the place of `solver/harmonics.py` for the harmonics that the law couples
"""
