"""What a solve returns."""

from femcilia.result.field import Field
from femcilia.result.result import Result

__all__ = ["Field", "Result"]
