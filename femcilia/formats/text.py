"""Text and numbers as people, spreadsheets and other programs save them."""

import codecs
import re

from femcilia.errors import InputError

# The UTF-32 marks begin with the UTF-16 ones, so they are tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_CODE_FENCE = re.compile(r"^```\w* *$", re.M)
"""Left round text that was copied from Markdown."""
_DOS_END_OF_FILE = "\x1a"
# Fortran writes D or Q for E, and leaves the letter out before a signed exponent of three digits.
_NUMBER = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[edq]([+-]?\d+))?|([+-]?\d*\.\d+)([+-]\d{3})", re.I | re.A
)
_PLAIN_SIGNS = str.maketrans("−－＋．０１２３４５６７８９", "--+.0123456789")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.I | re.A)


def decode(content: bytes, name: str) -> str:
    """The `plain_text` of a file that must be text throughout."""
    text = plain_text(content)
    if _CONTROL.search(text):
        raise InputError(
            f"{name}: this is not a text file, or it is damaged. Save it as plain text in UTF-8."
        )
    return text


def plain_text(content: bytes) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a legacy code page, with plain line ends."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        # Digits, keys and punctuation are the same in every code page: only prose can come out wrong.
        text = content.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip(_DOS_END_OF_FILE).replace("\u00a0", " ")
    return _CODE_FENCE.sub("", re.sub("\r*\n|\r", "\n", text))


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero half of each Latin letter and digit.
    start = content[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return "utf-8"


def parse_number(text: str) -> float | None:
    """The value of a number with a decimal point, in any common spelling, or None if it is not one."""
    text = text.strip() if text.isascii() else text.translate(_PLAIN_SIGNS).strip()
    if match := _NUMBER.fullmatch(text):
        return float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")
    return float(text) if _NOT_FINITE.fullmatch(text) else None
