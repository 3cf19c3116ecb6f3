"""The report as one HTML page that needs no other file."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from html import escape
from io import BytesIO

from PIL import Image

from validation.report import Check, Claim, Plate, Section, Table

_DOTS_PER_INCH = 110
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white; max-width: 72rem;
       margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 3rem; border-bottom: 1px solid #ccc }
p, figcaption { max-width: 52rem }
figure { margin: 1.5rem 0; overflow-x: auto }
figcaption { font-size: .9rem; color: #444; margin: .4rem 0 }
img { max-width: 100% }
table { border-collapse: collapse; font-size: .88rem; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .25rem .7rem; border-bottom: 1px solid #e2e2e2 }
th { border-bottom-color: #555 }
.good { color: #00694d } .bad { color: #b23c00 } .good, .bad { font-weight: 600; white-space: nowrap }
"""


def png(plate: Plate) -> bytes:
    """Curves get a palette of 256 colours, and a third of the size. A colour map would show bands in it."""
    drawn, packed = BytesIO(), BytesIO()
    plate.figure.savefig(drawn, format="png", dpi=_DOTS_PER_INCH)
    picture = Image.open(drawn).convert("RGB")
    if not any(ax.images for ax in plate.figure.axes):
        picture = picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    picture.save(packed, "png", optimize=True)
    return packed.getvalue()


def render(sections: Mapping[str, Section], images: Mapping[str, bytes], origin: str) -> str:
    """`sections` are by part, `images` by the names of the plates, and `origin` says what ran where."""
    checks = [check for section in sections.values() for check in section.all_checks]
    claims = [claim for section in sections.values() for claim in section.claims]
    contents = [
        [f'<a href="#{escape(part)}">{escape(section.title)}</a>', escape(part), _tally(section.all_checks)]
        for part, section in sections.items()
    ]
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>femcilia validation</title>\n<style>{_STYLE}</style>",
            f"<h1>femcilia validation</h1>\n<p>{_tally(checks)}. {escape(origin)}</p>",
            _grid("", ["section", "part", "checks"], contents),
            _claims(claims) if claims else "",
            *(_section(part, section, images) for part, section in sections.items()),
            "</html>\n",
        ]
    )


def _section(part: str, section: Section, images: Mapping[str, bytes]) -> str:
    return "\n".join(
        [
            f'<h2 id="{escape(part)}">{escape(section.title)}</h2>',
            *(f"<p>{escape(paragraph)}</p>" for paragraph in section.prose.split("\n\n")),
            *(_plate(plate, images[plate.name]) for plate in section.figures),
            *map(_table, section.tables),
            _checks(section.all_checks) if section.all_checks else "",
        ]
    )


def _plate(plate: Plate, image: bytes) -> str:
    source = f"data:image/png;base64,{b64encode(image).decode()}"
    caption = f"<figcaption>{escape(plate.caption)}</figcaption>"
    return f'<figure><img alt="{escape(plate.name)}" src="{source}">{caption}</figure>'


def _table(table: Table) -> str:
    return _grid(table.caption, table.header, [[_text(cell) for cell in row] for row in table.rows])


def _checks(checks: Sequence[Check]) -> str:
    rows = [
        [*map(_text, (check.name, check.value, check.requirement)), _mark(check.passed, "passes", "FAILS")]
        for check in checks
    ]
    return _grid("Checks.", ["check", "measured", "bound", ""], rows)


def _claims(claims: Sequence[Claim]) -> str:
    rows = [
        [
            *map(_text, (claim.statement, claim.published, claim.fem.text, claim.spectral.text)),
            _mark(
                not claim.disputed and claim.fem.holds,
                "holds",
                "DISPUTED" if claim.disputed else "does not hold",
            ),
            _text(claim.criterion),
        ]
        for claim in claims
    ]
    caption = (
        "From Liu, Man and Kanso, Nutrient Transport in Concentration Gradients, arXiv:2412.16408. "
        "A claim that does not hold is a finding. Only a disagreement between our two methods fails a check."
    )
    header = ["claim", "paper", "finite elements", "spectral", "verdict", "criterion"]
    return '<h2 id="claims">The paper’s claims</h2>\n' + _grid(caption, header, rows)


def _grid(caption: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table whose cells are HTML already."""
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "\n".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    table = f"<table>\n<tr>{head}</tr>\n{body}\n</table>"
    return f"<figure><figcaption>{escape(caption)}</figcaption>{table}</figure>"


def _text(cell: object) -> str:
    return escape(f"{cell:.3g}" if isinstance(cell, float) else str(cell))


def _tally(checks: Sequence[Check]) -> str:
    failed = sum(not check.passed for check in checks)
    return _mark(not failed, f"All {len(checks)} checks pass", f"{failed} of {len(checks)} checks FAIL")


def _mark(good: bool, yes: str, no: str) -> str:
    return f'<span class="good">{yes}</span>' if good else f'<span class="bad">{no}</span>'
