"""Convergence studies: one parameter of the discretisation at a time, against a much finer solution."""

from femcilia.studies.converge.report import Convergence
from femcilia.studies.converge.study import converge

__all__ = ["Convergence", "converge"]
