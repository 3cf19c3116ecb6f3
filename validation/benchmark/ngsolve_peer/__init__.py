"""The races' cases as an expert would script them in NGSolve, tuned against the known answer.

The scripts have femcilia's own advantages (a mapped plane, graded rectangles, high order, reciprocity), and
make no error estimate. Nothing here comes from femcilia. The script of each race has a `Setting`, the
tuned `SETTINGS` in order of accuracy, and `uptake(setting, …)`.
"""

import ngsolve

ngsolve.SetNumThreads(1)
