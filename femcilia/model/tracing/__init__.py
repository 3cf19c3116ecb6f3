"""From the points of a cell's file to its fitted outline. In the order to read them:

traced_cell  reads the file, and gives the notices
frame        between the file's coordinates and the cell's
unplaced     without `up`: the points are ρ and z as they stand
placing      with `up`: whether the outline is whole or half, and where its axis lies
symmetry     a whole outline's line of symmetry
paths        the order, the noise and the crossings of a list of points
"""
