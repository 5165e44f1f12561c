"""Files that arrive through the app. They stay inside the plant's folder, and overwrite nothing."""

import re
import unicodedata
from itertools import count
from pathlib import Path, PureWindowsPath

from twin.errors import UserError
from twin.store.files import atomic

MAX_UPLOAD_MB = 200
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # of Windows
_MOST_BYTES = 120  # of a name, which leaves room for a number within every file system's limit


def save_upload(folder: Path, subfolder: str, name: str, content: bytes) -> str:
    """Returns the file's path from the plant's folder. The same file twice is saved once."""
    name = plain_file_name(name)
    if len(content) > MAX_UPLOAD_MB * 2**20:
        raise UserError(
            f"{name} is over {MAX_UPLOAD_MB} MB, the most that can be uploaded. "
            f"Split it, or copy it to {folder / subfolder} yourself."
        )
    if not content:
        raise UserError(f"{name} is empty. Export it again.")
    stem, dot, suffixes = name.partition(".")
    for number in count(1):
        path = folder / subfolder / (name if number == 1 else f"{stem} {number}{dot}{suffixes}")
        if not path.exists():
            with atomic(path) as partial:
                partial.write_bytes(content)
        if path.is_file() and path.read_bytes() == content:
            break
    return f"{subfolder}/{path.name}"


def plain_file_name(name: str) -> str:
    """As much of a name as is safe on any system: a date or a train in it may be needed."""
    name = unicodedata.normalize("NFC", PureWindowsPath(name).name)
    path = Path(re.sub(r"[^\w .,()+&#-]", "_", name).strip(" .") or "export")
    stem = path.stem.encode()[:_MOST_BYTES].decode(errors="ignore")
    name = (stem + path.suffix[:10]).rstrip(" .")
    return f"_{name}" if _DEVICE.match(name) else name
