"""Files that are written whole and renamed into place, so that a crash leaves old or new."""

import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from hashlib import file_digest, sha256
from pathlib import Path
from time import sleep
from typing import Any
from uuid import uuid4

import pyarrow as pa
import pyarrow.parquet as pq

from twin.errors import UserError

PARTIAL_SUFFIX = ".partial"
_PAUSE_SECONDS = 0.25
_PAUSES = 20  # longer than a query of the app, or a virus scanner, holds a file
_ROWS_FOR_THREADS = 100_000


class FileInUseError(UserError):
    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} could not be replaced, so the last one stays: another program has it open, "
            "or this user may not write it. Close that program, such as a SQL client, and refresh "
            "again. Nothing that was read is lost."
        )


class DamagedFileError(UserError):
    def __init__(self, path: Path, cause: object) -> None:
        areas = [each.name for each in path.parents if (each.parent / "format.json").exists()]
        derived = areas[:1] in (["cache"], ["results"], ["runs"])
        fix = (
            "Delete it: the next refresh makes it again" if derived else "Restore it from a backup"
        )
        super().__init__(f"{path} is damaged ({str(cause).splitlines()[0]}). {fix}.")


def safe_name(text: str) -> str:
    """A file name for a user's name: readable, unable to leave its folder, and unique to it."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}", text):
        return text
    readable = re.sub(r"[^A-Za-z0-9-]+", "_", text)[:40]
    return f"{readable}~{sha256(text.encode()).hexdigest()[:8]}"


def replace_file(new: Path, path: Path) -> None:
    """Windows moves nothing that a program has open, so wait a little for that to end."""
    for _ in range(_PAUSES):
        with suppress(PermissionError):
            new.replace(path)
            return
        sleep(_PAUSE_SECONDS)
    raise FileInUseError(path)


@contextmanager
def atomic(path: Path, place: Callable[[Path, Path], None] = replace_file) -> Iterator[Path]:
    """Give a path to write to, which replaces `path` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        place(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_parquet(path: Path, table: pa.Table, **options: Any) -> None:
    """With no options, measured numbers are packed as what they are: seldom the same twice."""
    floats = [field.name for field in table.schema if pa.types.is_floating(field.type)]
    options = options or {
        "use_byte_stream_split": floats,
        "use_dictionary": sorted(set(table.column_names) - set(floats)),
        "write_statistics": False,
    }
    with atomic(path) as partial:
        pq.write_table(table, partial, compression="zstd", write_page_checksum=True, **options)


@contextmanager
def open_parquet(path: Path, **options: Any) -> Iterator[pq.ParquetFile]:
    """Open a file of the store, naming it if it proves to be damaged."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True, **options) as file:
            yield file
    except (FileNotFoundError, PermissionError):
        raise
    except (pa.ArrowException, OSError) as error:
        raise DamagedFileError(path, error) from None


def read_parquet(path: Path, columns: list[str] | None = None, **options: Any) -> pa.Table:
    with open_parquet(path, **options) as file:
        return file.read(columns, use_threads=file.metadata.num_rows > _ROWS_FOR_THREADS)


def read_footer(path: Path) -> pq.FileMetaData:
    """With many columns it is most of the cost of opening a file, which takes it as `metadata`."""
    with open_parquet(path) as file:
        return file.metadata


def content_digest(path: Path) -> str:
    """Several steps ask for that of one file, so it is read only once while it stays the same."""
    stat = path.stat()
    return _content_digest(path, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)


@lru_cache(maxsize=20_000)
def _content_digest(path: Path, *state: int) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def write_json(path: Path, content: Any) -> None:
    with atomic(path) as partial:
        partial.write_text(json.dumps(content, indent=1, default=str), encoding="utf-8")


def read_json(path: Path, default: Any = None) -> Any:
    """The file's content, or `default` if there is no such file."""
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except FileNotFoundError:
        return default
    except ValueError as error:
        raise DamagedFileError(path, error) from None


Stamp = tuple[int, int, int] | None


def stamp_of(path: Path) -> Stamp:
    """Changes whenever the file is replaced or edited."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size
