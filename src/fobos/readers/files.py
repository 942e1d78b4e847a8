"""A file's bytes and text: the limits, compression, encodings and line ends."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from fobos.errors import InputError
from fobos.model.data.observations import MAX_MEASUREMENTS

MAX_BYTES = 16_000_000
MAX_ROWS = 50_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGN_IN_PLACE = re.compile(
    r"[\d ]± ?\d|[(\[\d]°[)\],;\s]"
    r"|Δ(?:RA|Dec|[αδ])|σ[_(ρθ]|[,;\t][ρθ](?: ?[(\[]|[,;\t])"
)


def too_large(where: str, excess: str) -> InputError:
    return InputError(
        f"{where} {excess}, which is past the limit. One system has at most {MAX_MEASUREMENTS:,} measurements: "
        "give a file with only its rows, or use `fobos survey` for a catalogue."
    )


def check_rows(where: str, count: int) -> None:
    if count > MAX_ROWS:
        raise too_large(where, f"has more than {MAX_ROWS:,} rows")


def check_bytes(where: str, count: int) -> None:
    if count > MAX_BYTES:
        raise too_large(where, f"holds more than {MAX_BYTES // 10**6} MB")


def load(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzipped. No more than the limit is ever read."""
    try:
        check_bytes(str(path), path.stat().st_size)
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be opened: {getattr(error, 'strerror', error)}. Check the path.") from None
    check_bytes(str(path), len(content))
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{path} is a damaged gzip file. Copy or save it again.") from None
        check_bytes(str(path), len(content))
    return content


def to_lines(content: bytes, where: str) -> list[str]:
    """The lines of a text file. The fence of a pasted block of code becomes an empty line."""
    text = content.decode(encoding_of(content), errors="replace").replace("\ufeff", "").rstrip("\x1a")
    text, controls = re.subn(r"[\x00-\x08]", "\ufffd", text)
    if controls > 0.01 * len(text) + 1:
        raise InputError(f"{where} is not text, FITS or xlsx. Save the table as one of those, or as CSV.")
    if not text.strip():
        raise InputError(f"{where} is empty. Check that it was saved, and that it is the right file.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_rows(where, text.count("\n"))
    return ["" if line.startswith("```") else line for line in text.replace("\xa0", " ").split("\n")]


def encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    text = content.decode(errors="replace")
    damaged = text.count("\ufffd")
    is_utf8 = not damaged or len(re.findall(r"[^\x00-\x7f]", text)) >= 2 * damaged  # a stray byte may be in it
    return "utf-8" if is_utf8 else _code_page(content)


def _code_page(content: bytes) -> str:
    # A table has too few letters for a statistical guess to be safe. Only ±, ° and Greek headings change its meaning.
    usual = ("cp1252", "mac-roman", "cp850", "cp932", "gbk", "cp1253")
    signs = {page: len(_SIGN_IN_PLACE.findall(content.decode(page, errors="replace"))) for page in usual}
    if any(signs.values()):
        return max(signs, key=signs.__getitem__)
    from charset_normalizer import from_bytes

    pages = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950"]
    guesses = from_bytes(content[:100_000], cp_isolation=pages)
    western = any("cp1252" in guess.could_be_from_charset for guess in guesses)
    best = guesses.best()
    return "cp1252" if western or best is None else best.encoding
