"""What a part of the validation hands back."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Check:
    """A measured value and the bound that it must keep. NaN keeps none."""

    name: str
    value: float
    bound: float
    at_least: bool = False

    @property
    def passed(self) -> bool:
        return bool(self.value >= self.bound if self.at_least else self.value <= self.bound)

    @property
    def requirement(self) -> str:
        return f"{'≥' if self.at_least else '≤'} {self.bound:.3g}"


@dataclass(frozen=True)
class Finding:
    """What one method says of a claim."""

    text: str
    holds: bool


@dataclass(frozen=True)
class Claim:
    """A statement of the paper. One that does not hold fails no check; one that divides the methods does."""

    statement: str
    published: str
    criterion: str
    fem: Finding
    spectral: Finding

    @property
    def disputed(self) -> bool:
        return self.fem.holds != self.spectral.holds


@dataclass(frozen=True)
class Table:
    """Floats are shown to three digits; pass text for more."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Plate:
    """A figure with its caption. `name` is the stem of its file."""

    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True, kw_only=True)
class Section:
    """One chapter of the report. All text is plain, and a blank line in `prose` starts a paragraph."""

    title: str
    prose: str
    figures: Sequence[Plate] = ()
    tables: Sequence[Table] = ()
    claims: Sequence[Claim] = ()
    checks: Sequence[Check] = ()

    @property
    def all_checks(self) -> list[Check]:
        disputes = Check("claims on which the two methods differ", sum(c.disputed for c in self.claims), 0)
        return [*self.checks, disputes] if self.claims else list(self.checks)

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.all_checks if not check.passed]
