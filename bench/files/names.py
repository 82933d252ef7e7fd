"""Users' text as part of a file name."""

import hashlib
import re
import unicodedata

_DEVICE = re.compile(r"(?:CON|PRN|AUX|NUL|COM[0-9]|LPT[0-9])(?:\.|$)", re.IGNORECASE)


def safe_file_name(text: str) -> str:
    """One harmless path component that is legal on Windows, and different for different texts.

    Upper-case letters, digits and inner `-`, `_` and `.` stand as they are. Any other text gains `~` and a
    digest of itself, so that `sn1` and `SN1`, or `A/B` and `A:B`, stay apart on a disk that ignores case.
    """
    if re.fullmatch(r"[A-Z0-9](?:[A-Z0-9._-]{0,62}[A-Z0-9])?", text) and not _DEVICE.match(text):
        return text
    letters = unicodedata.normalize("NFKD", text[:200]).encode("ascii", errors="ignore").decode()
    stem = re.sub(r"[^A-Za-z0-9-]+", "_", letters)[:48].strip("_-") or "x"
    return f"{stem}~{hashlib.sha256(text.encode('utf-8', errors='surrogatepass')).hexdigest()[:10]}"
