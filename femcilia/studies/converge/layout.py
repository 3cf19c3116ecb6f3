"""Studies as one table of text: for the screen, as Markdown, and as LaTeX."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from femcilia.studies.converge.external import ExternalStudy
from femcilia.studies.converge.results import PARAMETERS, Study

_SYMBOLS = {
    "J": "$J$",
    "Q": "$Q$",
    "c": "$c$",
    "L2": "$L^2$",
    "H1": "$H^1$",
    "J_h": "$J_h$",
    "surface_concentration": r"$\bar c$",
    "J_tilde": r"$\tilde J$",
}
_SYMBOLS |= {each.symbol: f"${each.symbol}$" for each in PARAMETERS.values()}
_SPECIAL = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SPECIAL |= {mark: "\\" + mark for mark in "&%$#_{}"}
# LaTeX's default font prints other signs for these.
_SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
# At the start of a row, these would be taken for an argument of the command before them.
_SPECIAL |= {mark: f"{{{mark}}}" for mark in "[]*"}
_LIGATURE = re.compile(r"([-`',])(?=\1)|([!?])(?=`)")
_MARKDOWN_SPECIAL = re.compile(r"[\\`*_\[\]<>|$&~^]")
_POWER = re.compile(r"(-?[\d.]+)e([+-]\d+)")


class TextTable(NamedTuple):
    """Each study is a block of rows. The first `text_columns` hold words, and the others numbers."""

    header: list[str]
    blocks: list[list[list[str]]]
    text_columns: int

    @property
    def rows(self) -> list[list[str]]:
        return [row for block in self.blocks for row in block]

    def markdown(self) -> str:
        rule = ["---" if k < self.text_columns else "---:" for k in range(len(self.header))]
        rows = (map(_markdown_cell, row) for row in [self.header, rule, *self.rows])
        return "".join(f"| {' | '.join(row)} |\n" for row in rows)

    def latex(self) -> str:
        """For the package booktabs."""
        columns = "l" * self.text_columns + "r" * (len(self.header) - self.text_columns)
        header = (" ".join(_SYMBOLS.get(word, word) for word in title.split()) for title in self.header)
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", " & ".join(header) + r" \\"]
        for block in self.blocks:
            lines.append(r"\midrule")
            for row in block:
                texts, numbers = row[: self.text_columns], row[self.text_columns :]
                lines.append(" & ".join([*map(_latex_text, texts), *map(_latex_number, numbers)]) + r" \\")
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _markdown_cell(text: str) -> str:
    return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", _on_one_line(text))


def _latex_text(text: str) -> str:
    escaped = "".join(_SPECIAL.get(mark, mark) for mark in _on_one_line(text))
    return _LIGATURE.sub(r"\g<0>{}", escaped)


def _on_one_line(text: str) -> str:
    """A file's name may hold line breaks, and bytes that are no characters."""
    return "".join(mark if mark.isprintable() else "?" for mark in text)


def _latex_number(text: str) -> str:
    if power := _POWER.fullmatch(text):
        return rf"${power[1]}\times10^{{{int(power[2])}}}$"
    if re.fullmatch(r"-[\d.]+", text):
        return f"${text}$"
    return text


def text_table(studies: Sequence[Study | ExternalStudy]) -> TextTable:
    """Of studies that vary the same thing. Several get a column for each setting in which they differ."""
    first = studies[0]
    if isinstance(first, ExternalStudy):
        return _external(first)
    own = [study for study in studies if isinstance(study, Study)]
    differing = [key for key, value in first.settings.items() if any(s.settings[key] != value for s in own)]
    header = [{"order": "p", "supg": "SUPG"}.get(key, key) for key in differing]
    header += [PARAMETERS[first.vary].symbol, "unknowns", first.quantity]
    for name, decay in first.decays.items():
        header += [f"error {name}", "rate" if decay.expected is None else "order"]
    blocks = []
    for study in own:
        runs = zip(study.values, study.dofs, study.J, _error_cells(study), strict=True)
        rows = [[f"{x:.5g}", f"{n:,}", f"{J:#.10g}", *errors] for x, n, J, errors in runs]
        rows.append(["expected", "", f"{study.reference:#.10g}"])
        for decay in study.decays.values():
            rows[-1] += ["", "exp." if decay.expected is None else f"{decay.expected:g}"]
        labels = [
            ("no", "yes")[study.scheme.supg] if key == "supg" else str(study.settings[key])
            for key in differing
        ]
        blocks.append([(labels if k == 0 else [""] * len(labels)) + row for k, row in enumerate(rows)])
    return TextTable(header, blocks, len(differing))


def _external(study: ExternalStudy) -> TextTable:
    header = ["run", "h", study.quantity]
    for name in study.decays:
        header += ["worst error" if name == "worst" else f"error {name}", "order"]
    runs = zip(study.names, study.values, study.J, _error_cells(study), strict=True)
    rows = [[name, f"{h:.4g}", f"{J:#.7g}", *errors] for name, h, J, errors in runs]
    if (limit := study.richardson) is not None:
        rows.append(
            [
                "extrapolated",
                "0",
                f"{limit.value:#.7g}",
                f"{abs(limit.value - study.reference) / study.scale:.1e}",
            ]
        )
    rows.append(["femcilia", "", f"{study.reference:#.7g}", f"{study.floor:.1e}"])
    return TextTable(header, [[row + [""] * (len(header) - len(row)) for row in rows]], 1)


def _error_cells(study: Study | ExternalStudy) -> list[list[str]]:
    rows: list[list[str]] = [[] for _ in study.values]
    for decay in study.decays.values():
        for row, error, rate in zip(rows, decay.errors, decay.rates, strict=True):
            row += [f"{error:.1e}", "" if math.isnan(rate) else f"{rate:.2f}"]
    return rows
