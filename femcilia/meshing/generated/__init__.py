"""Meshes that are made for a case.

request        what a first mesh is asked to resolve
scales         the lengths and times that a flow sets, measured from its velocity
interception   those that it sets at a surface of capture
grading        the constants that turn those into the sizes of elements
rows, columns  where the lines of constant ξ and of constant η go, from the `features` of the solution
first_grid     the two together: start reading here
spacing        ways to space lines
lines          a grid's lines; `partial_lines` says which need not run across it
local_grid     the rectangles between them, which are then cut one by one
transfinite    gmsh's mesh on those lines; `unstructured` has its free triangles
gmsh_session   sharing gmsh's global state with a caller, with `gmsh_options`
"""
