"""The encoding of the text in a shapefile's .dbf file.

The rule is that of `decoding`: the encoding that is asked for, or else UTF-8, or else a code page
with a note. Two labels help to tell the code page: the .cpg file, and the language byte in the
header. Programs write a Western label by default, whatever the text, so that one counts least.
"""

import codecs
import re
from collections.abc import Mapping
from typing import Any

from .decoding import code_page, guessed, wrong_encoding
from .editions import before_third_edition
from .remedies import Note

AS_BYTES = "ISO-8859-1"
"""The encoding that GDAL is given. It has a character for each byte, so that none is lost."""
_WESTERN = "cp1252", "iso8859-1", "iso8859-15"
_LANGUAGE_AT = 29  # the language byte's place in the header
_LANGUAGE_BYTES = {  # for each code page that is not Western
    "cp437": (1, 11, 13, 15, 17, 21, 24, 25, 27),
    "cp850": (2, 10, 14, 16, 18, 20, 22, 26, 29, 37, 55),
    "cp852": (31, 34, 35, 64, 100, 135),
    "cp737": (106, 134),
    "cp857": (107, 136),
    "cp860": (36,),
    "cp861": (103,),
    "cp863": (28, 108),
    "cp865": (8, 23, 102),
    "cp866": (38, 101),
    "cp874": (80, 124),
    "cp932": (19, 123),
    "gbk": (77, 122),
    "cp949": (78, 121),
    "cp950": (79, 120),
    "cp1250": (200,),
    "cp1251": (201,),
    "cp1253": (203,),
    "cp1254": (202,),
    "cp1255": (125,),
    "cp1256": (126,),
    "cp1257": (204,),
    "mac-roman": (4,),
    "mac-cyrillic": (150,),
    "mac-latin2": (151,),
}
Columns = dict[str, list[Any]]


def decoded_columns(
    columns: Columns, parts: Mapping[str, bytes], asked: Mapping[str, str]
) -> tuple[Columns, list[Note]]:
    """The columns that GDAL has read `AS_BYTES`, as they were written, and a note on any guess."""
    cells = (cell for title, column in columns.items() for cell in (title, *column))
    foreign = dict.fromkeys(cell for cell in cells if isinstance(cell, str) and not cell.isascii())
    texts = [cell.encode(AS_BYTES) for cell in foreign]
    encoding, notes = _encoding(texts, parts, asked)
    right = {text.decode(AS_BYTES): text.decode(encoding, "replace") for text in texts}

    def corrected(cell: Any) -> Any:
        return right.get(cell, cell) if isinstance(cell, str) else cell

    found = {corrected(title): list(map(corrected, column)) for title, column in columns.items()}
    return found, notes


def _encoding(
    texts: list[bytes], parts: Mapping[str, bytes], asked: Mapping[str, str]
) -> tuple[str, list[Note]]:
    """The encoding of these texts, none of which is ASCII, and a note if it is a guess."""
    if asked.get("encoding"):
        error = _first_error(texts, asked["encoding"])
        if error:
            raise wrong_encoding(asked["encoding"], error)
        return asked["encoding"], []
    label = _named_by(parts.get(".cpg", b""))
    if label and label not in ("utf-8", *_WESTERN) and not _first_error(texts, label):
        return label, []
    text = b"\n".join(texts)
    if text.decode(errors="ignore").encode() == text:  # valid UTF-8
        return "utf-8", []
    if label in _WESTERN:
        return label, []
    language = _language(parts.get(".dbf", b""))
    if language and _first_error(texts, language):
        language = None
    page = code_page(text, accept_doubt=before_third_edition(asked), hint=language)
    return page, [guessed(page)]


def _first_error(texts: list[bytes], encoding: str) -> Exception | None:
    """Why the texts are not in this encoding. A column's width may cut a last character in two."""
    for text in texts:
        try:
            text.decode(encoding)
        except UnicodeDecodeError as error:
            if error.end < len(text):
                return error
        except (ValueError, LookupError) as error:
            return error
    return None


def _named_by(cpg: bytes) -> str | None:
    """The encoding in a .cpg file, which may be written as UTF-8, 1251, ANSI 1251 or 88592."""
    name = cpg[:100].decode("ascii", "ignore").strip()
    name = re.sub(r"^8859-?", "iso8859-", name)
    name = re.sub(r"^(ANSI|OEM)? ?(?=\d+$)", "cp", name, flags=re.IGNORECASE)
    try:
        return codecs.lookup(name).name
    except (ValueError, LookupError):
        return None


def _language(dbf: bytes) -> str | None:
    """The code page that the header's language byte stands for, unless that is Western."""
    for page, language_bytes in _LANGUAGE_BYTES.items():
        if len(dbf) > _LANGUAGE_AT and dbf[_LANGUAGE_AT] in language_bytes:
            return page
    return None
