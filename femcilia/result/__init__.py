"""What a solve returns, and how it is kept on disk."""

from femcilia.result.field import Field
from femcilia.result.result import Result

__all__ = ["Field", "Result"]
