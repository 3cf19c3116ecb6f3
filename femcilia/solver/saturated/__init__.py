"""A saturating cell. Its causes do not add, so it is solved forward in time, with all harmonics at once.

`fem/nonlinear` has the method, and these modules hold it to a tolerance:

    start        whether the first instants must be resolved
    runs         one run, with given harmonics
    resolution   how many harmonics and time steps it needs, and the error that they leave
    tuning       the constants of those three
    uptake       takes the place of `solver/uptake.py`
    indicator    where the error of the mesh arises
    series       takes the place of `solver/harmonics.py` for the harmonics that the law couples
"""
