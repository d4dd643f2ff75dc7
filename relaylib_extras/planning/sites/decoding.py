"""From bytes in any encoding to UTF-8.

The encoding is the one that is asked for, or that a byte order mark or many zero bytes show, or
else UTF-8. If the bytes are no valid UTF-8, their code page is guessed from the words that lie
outside ASCII. A guess gets a note, and a doubtful one is refused.

A whole file stays bytes, and is decoded a stretch at a time. As one string it would take four
bytes for every character, if it held a single emoji.
"""

import codecs
import io
import re
from collections.abc import Mapping
from typing import NamedTuple

from relaylib.extras import load

from .editions import first_edition
from .remedies import Note, Unclear

_MARKS = (  # UTF-32 comes first, since one of its marks begins as one of UTF-16 does
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_CODE_PAGE = rb"""[^>]*<\?xml[^>]*encoding=["'](?!(?i:utf))(?P<page>[\w-]+)"""
_STRETCH = 2**20  # characters that are decoded at once
_WESTERN = "cp1252"
_CODE_PAGES = [f"cp{page}" for page in (866, 874, 932, 949, 950, *range(1250, 1258))]
_CODE_PAGES += ["gb18030", "koi8-r", "euc-jp"]
_WORD = rb"[@-{}-\xff]{2,}"  # with the signs that can be a character's second byte, but not "|"
_MAX_WORDS = 20_000  # that are looked at, to bound the time
_DETECTOR_WORDS = 2000  # the same for the detector, which is slower
_FOREIGN_SHARE = 0.6  # Western words with accents have less of their bytes outside ASCII
_FOREIGN_BYTES = 4  # fewer tell nothing
_SURE = 0.06  # the detector's lead over its next reading; wrong guesses on a few names had 0.05


class _Guess(NamedTuple):
    confidence: float
    encoding: str


def as_utf8(data: bytes, asked: Mapping[str, str]) -> tuple[bytes, list[Note]]:
    """The text in UTF-8 with "\\n" after its lines, and a note if its code page was guessed."""
    encoding = asked.get("encoding") or _wide_encoding(data)
    notes = []
    try:
        text = _recoded(data, encoding or "utf-8")
    except (ValueError, LookupError) as error:
        if encoding:
            raise wrong_encoding(encoding, error) from None
        text = None
    if text is None:
        page = code_page(data, accept_doubt=first_edition(asked))
        notes = [guessed(page)]
        text = _recoded(data, page, errors="replace")
    text = text.rstrip(b"\x1a\0")  # DOS's end mark, and padding
    if b"\0" in text:
        line = text.count(b"\n", 0, text.index(b"\0")) + 1
        raise ValueError(f"line {line} holds a NUL byte: the file is damaged, or is not text")
    return text, notes


def xml_as_utf8(data: bytes, asked: Mapping[str, str]) -> tuple[bytes, list[Note]]:
    """The same for XML, which may declare a code page. The declaration is taken off."""
    declared = re.match(_XML_CODE_PAGE, head_of(data))
    if declared:
        asked = {"encoding": declared["page"].decode(), **asked}
    text, notes = as_utf8(data, asked)
    return re.sub(rb"\A\s*<\?xml[^>]*>", b"", text), notes


def head_of(data: bytes) -> bytes:
    """The first bytes, with UTF-16 and UTF-32 as if they were ASCII."""
    return data[:8192].replace(b"\0", b"").lstrip(b"\xff\xfe")


def wrong_encoding(encoding: str, error: Exception) -> Unclear:
    """The error for an encoding that is unknown, or does not fit the bytes."""
    reason = str(error)
    if isinstance(error, UnicodeDecodeError):  # whose position is not counted from the file's start
        reason = f"{error.reason}, at {error.object[error.start : error.start + 20]!r}"
    return Unclear(f"it cannot be read as {encoding}: {reason}", "name the right {encoding}")


def guessed(page: str) -> Note:
    return Note(f"not valid UTF-8; read as {page}", "if names look wrong, give {encoding}")


def _recoded(data: bytes, encoding: str, errors: str = "strict") -> bytes:
    """The text in UTF-8, without a byte order mark, and with one kind of line end."""
    name = codecs.lookup(encoding).name
    has_mark = any(data.startswith(mark) for mark, _ in _MARKS)
    if name in ("utf-16", "utf-32") and not has_mark:
        name += "-le"
    source = io.TextIOWrapper(io.BytesIO(data), name, errors)
    target = io.BytesIO()
    target.write(source.read(_STRETCH).lstrip("\ufeff").encode())
    while stretch := source.read(_STRETCH):
        target.write(stretch.encode())
    return target.getvalue()


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the first bytes show it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) <= len(head) / 4:  # in UTF-16, each character of ASCII has a zero byte
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def code_page(data: bytes, accept_doubt: bool, hint: str | None = None) -> str:
    """Western, unless whole words lie outside ASCII: detectors misjudge a few accents.

    The file's own `hint` wins, unless the detector knows that page and is sure of another.
    """
    first = re.search(rb"[\x80-\xff]", data)
    assert first is not None  # or the data would be valid UTF-8
    head = data[max(first.start() - 100, 0) : first.start() + 2**20]
    if _is_mostly_utf8(head):
        return "utf-8"
    words = [word for word in re.findall(_WORD, head)[:_MAX_WORDS] if not word.isascii()]
    outside_ascii = sum(byte > 127 for word in words for byte in word)
    if outside_ascii < max(_FOREIGN_BYTES, _FOREIGN_SHARE * sum(map(len, words))):
        return hint or _WESTERN
    best, second = _two_best_guesses(b" ".join(words[:_DETECTOR_WORDS]))
    is_sure = best.confidence >= second.confidence + _SURE
    if hint and not (is_sure and hint in _CODE_PAGES):
        return hint
    if not is_sure and not accept_doubt:
        example = words[0].decode(best.encoding, "replace")
        raise Unclear(
            "it is not UTF-8, and has too little text to tell its encoding "
            f"(as {best.encoding} it has {example!r:.40})",
            "give {encoding}, such as cp1251, gbk, cp932, cp949 or cp950",
        )
    return best.encoding


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether it is UTF-8 but for a few stray bytes: under a third of what is not ASCII."""
    text = data.decode(errors="replace")
    return len(re.findall("[^\0-\x7f]", text)) > 3 * text.count("\ufffd")


def _two_best_guesses(sample: bytes) -> list[_Guess]:
    """The detector's two likeliest code pages. Those that give the same text count as one."""
    detect_all = load("chardet").detect_all
    by_text: dict[str, _Guess] = {}
    for result in detect_all(sample, ignore_threshold=True, include_encodings=_CODE_PAGES):
        page = result["encoding"]
        if page:
            guess = _Guess(result["confidence"], codecs.lookup(page).name)
            by_text.setdefault(sample.decode(page, "replace"), guess)  # the likeliest comes first
    guesses = sorted(by_text.values(), reverse=True)
    fallback = _Guess(0, _WESTERN)
    return [*guesses, fallback, fallback][:2]
