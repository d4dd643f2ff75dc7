"""From bytes to text."""

import codecs
import re
from collections.abc import Mapping

from .remedies import Unclear

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (866, 874, 932, 949, 950, *range(1250, 1258))]
_CODE_PAGES += ["gb18030", "koi8-r", "euc-jp"]
_SURE = 0.06  # the detector's lead over its next reading; wrong guesses on a few names had 0.05


def decoded(data: bytes, asked: Mapping[str, str]) -> tuple[str, list[tuple[str, str]]]:
    """The text, and a note if its code page had to be guessed."""
    head, encoding, notes = data[:4096], asked.get("encoding"), []
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not encoding and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except (ValueError, LookupError) as error:
        if encoding:
            raise Unclear(
                f"it cannot be read as {encoding}: {error}", "name the right {encoding}"
            ) from None
        guess = _code_page(data, "edition" in asked)
        notes = [(f"not valid UTF-8; read as {guess}", "if names look wrong, give {encoding}")]
        text = data.decode(guess, "replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"line {line} holds a NUL byte: the file is damaged, or is not text")
    return text, notes


def _code_page(data: bytes, insist: bool) -> str:
    """Western, unless whole words lie outside ASCII: detectors misjudge a few accents."""
    from chardet import detect_all

    start = re.search(rb"[\x80-\xff]", data).start()  # type: ignore[union-attr]
    head = data[max(start - 100, 0) : start + 2**20]
    text = head.decode(errors="replace")
    if len(re.findall("[^\0-\x7f]", text)) > 3 * text.count("\ufffd"):
        return "utf-8"  # but for a few stray bytes
    found = [word for word in re.findall(rb"[@-{}-\xff]{2,}", head)[:20_000] if not word.isascii()]
    high = sum(byte > 127 for word in found for byte in word)
    if high < max(4, 0.6 * sum(map(len, found))):
        return "cp1252"
    sample, readings = b" ".join(found[:2000]), {}
    for guess in detect_all(sample, ignore_threshold=True, include_encodings=_CODE_PAGES)[::-1]:
        if page := guess["encoding"]:
            readings[sample.decode(page, "replace")] = guess["confidence"], codecs.lookup(page).name
    best, second, *_ = [*sorted(readings.values(), reverse=True), (0, "cp1252"), (0, "cp1252")]
    if best[0] < second[0] + _SURE and not insist:
        raise Unclear(
            "it is not UTF-8, and has too little text to tell its encoding "
            f"(as {best[1]} it has {found[0].decode(best[1], 'replace')!r:.40})",
            "give {encoding}, such as cp1251, gbk, cp932, cp949 or cp950",
        )
    return best[1]
