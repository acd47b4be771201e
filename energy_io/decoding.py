"""From a path to text, however the file was encoded."""

import codecs
import re
from pathlib import Path

from gridveil.energy_io.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5", "cp1252"]
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_SAMPLE_BYTES = 2**16


def read_bytes(path: Path, max_bytes: int, remedy: str) -> bytes:
    """The file's content. One that is too large is refused unread, with `remedy` as the advice."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a regular file. Point to a file.")
        if (size := path.stat().st_size) > max_bytes:
            raise InputError(f"{path}: is larger than {max_bytes // 2**20} MiB. {remedy}")
        with path.open("rb") as file:
            return file.read(size)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", "this system cannot spell its name")
        raise InputError(f"{path}: cannot be read ({cause}). Check the path.") from None


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page's name if it had to be guessed. Raises ValueError."""
    encoding = encoding or _wide_encoding(raw)
    if encoding:
        try:
            return raw.decode(encoding).lstrip("\ufeff"), None
        except LookupError:
            raise ValueError(f"the encoding {encoding!r} is not known") from None
        except UnicodeDecodeError as error:
            raise ValueError(f"byte {error.start + 1} is not valid {encoding}") from None
    try:
        return raw.decode("utf-8-sig"), None
    except UnicodeDecodeError:
        pass
    text = raw.decode("utf-8-sig", "surrogateescape")
    if raw.startswith(codecs.BOM_UTF8) or _is_mostly_utf8(text):
        return text.translate(_STRAY_BYTES), "UTF-8 with stray cp1252 bytes"
    code_page = _code_page(raw)
    return raw.decode(code_page, "replace"), code_page


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside every digit and separator.
    head = raw[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_mostly_utf8(text: str) -> bool:
    letters = re.sub("[\0-\x7f]+", "", text)[:_SAMPLE_BYTES]
    return sum(ord(letter) in _STRAY_BYTES for letter in letters) <= len(letters) / 2


def _code_page(raw: bytes) -> str:
    """Digits and separators are the same in every code page, so a wrong guess can only misspell a name."""
    lines = (line for line in raw.splitlines() if not line.isascii())
    sample = b"\n".join(dict.fromkeys(lines))[:_SAMPLE_BYTES].rsplit(b"\n", 1)[0]
    # Accents stand alone among plain letters; other scripts come in runs. Detectors confuse the former.
    if not re.search(rb"[\x80-\xff]{4}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"(?:[\x80-\xff][\x40-\x7e]? ?)+", sample))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
