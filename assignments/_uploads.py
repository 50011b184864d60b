"""The files in a folder or a zip archive, with those in the archives that it holds.

An archive is read in memory. Nothing is unpacked to disk, so no path can lead anywhere.
"""

import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from assignments._platforms import read_label

MB = 2**20
LARGEST_FILE = 50 * MB
LARGEST_DOWNLOAD = 1000 * MB
LARGEST_STUDENT_ARCHIVE = 100 * MB
# A folder may hold a download, which holds a student's own archive.
_DEPTH = 2
_UTF8_FLAG, _PASSWORD_FLAG = 0x800, 0x1


@dataclass(frozen=True)
class Upload:
    """A file, or an empty folder if it has no ``read``."""

    parts: tuple[str, ...]
    modified: float = 0
    size: int = 0
    read: Callable[[], bytes] | None = None
    failure: str = ""

    @property
    def is_archive(self) -> bool:
        return self.read is not None and self.parts[-1].lower().endswith(".zip")

    def content(self, limit: int = LARGEST_FILE) -> bytes:
        """The file's bytes; ValueError with the reason if there are none."""
        if self.failure or self.read is None:
            raise ValueError(self.failure or "the folder is empty")
        if self.size > limit:
            raise ValueError(f"the file is larger than {limit // MB} MB")
        try:
            return self.read()
        except OSError as error:
            raise ValueError(f"the file cannot be read: {error.strerror}") from error


def find_uploads(place: Path, apart: list[Path]) -> list[Upload]:
    """Every visible file but those set ``apart``. Nothing in ``place`` is changed."""
    if place.is_dir():
        others = {path.absolute() for path in apart}
        paths = (p for p in _walk(place) if p.absolute() not in others)
        found = [_on_disk(path, path.relative_to(place).parts) for path in paths]
        unpacked = 0
    elif place.is_file() and place.suffix.lower() == ".zip":
        try:
            found = _members(_on_disk(place, ()), LARGEST_DOWNLOAD)
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from error
        unpacked = sum(upload.size for upload in found)
    else:
        raise ValueError(f"{place} is not a folder of submissions, nor a zip file")
    for _ in range(_DEPTH):
        closed, found = found, []
        for upload in closed:
            if not upload.is_archive or upload.failure:
                found.append(upload)
                continue
            found += (inside := _opened(upload))
            unpacked += sum(member.size for member in inside)
            if unpacked > LARGEST_DOWNLOAD:
                raise ValueError(
                    f"the archives in {place} unpack to more than "
                    f"{LARGEST_DOWNLOAD // MB} MB: grade them in several parts"
                )
    return found


def printable(name: str) -> str:
    """One spelling for accents on every system, and no control or stray bytes."""
    letters = unicodedata.normalize("NFC", name)
    unfit = ("Cc", "Cs")
    return "".join("�" if unicodedata.category(c) in unfit else c for c in letters)


def _is_visible(name: str) -> bool:
    return not name.startswith((".", "__MACOSX"))


def _walk(folder: Path, top: bool = True) -> Iterator[Path]:
    """Files and folders. A link to a folder is followed at the top only."""
    for path in sorted(folder.iterdir()):
        if _is_visible(path.name):
            yield path
            if path.is_dir() and (top or not path.is_symlink()):
                with suppress(PermissionError):
                    yield from _walk(path, top=False)


def _on_disk(path: Path, parts: tuple[str, ...]) -> Upload:
    upload = Upload(tuple(map(printable, parts)), path.lstat().st_mtime)
    if path.is_dir():
        return upload
    upload = replace(upload, read=path.read_bytes)
    if not path.is_file():
        return replace(upload, failure="this is not an ordinary file")
    return replace(upload, size=path.stat().st_size)


def _opened(archive: Upload) -> list[Upload]:
    """One student's bad archive fails that student, and not the class."""
    own = len(archive.parts) > 1 or read_label(archive.parts[0])
    try:
        inside = _members(archive, LARGEST_STUDENT_ARCHIVE if own else LARGEST_DOWNLOAD)
    except ValueError as error:
        return [replace(archive, size=0, failure=str(error))]
    return inside or [replace(archive, size=0, failure="the archive is empty")]


def _members(archive: Upload, limit: int) -> list[Upload]:
    try:
        opened = zipfile.ZipFile(io.BytesIO(archive.content(limit)))
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
        raise ValueError("the file is not a zip archive, or is cut short") from error
    if sum(info.file_size for info in opened.infolist()) > limit:
        raise ValueError(f"the archive unpacks to more than {limit // MB} MB")
    members = []
    for info in opened.infolist():
        name = _name(info)
        parts = tuple(printable(p) for p in name.split("/") if p not in ("", "."))
        if ".." in parts or re.match(r"/|[A-Za-z]:/", name):
            raise ValueError(f"the path {name!r} leads out of the archive")
        if parts and all(map(_is_visible, parts)):
            read = None if name.endswith("/") else partial(_unpack, opened, info)
            path = archive.parts + parts
            members.append(Upload(path, _time(info), info.file_size, read))
    return members


def _name(info: zipfile.ZipInfo) -> str:
    """Many programs write UTF-8 without the flag that says so."""
    name = info.filename
    if not info.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return name.replace("\\", "/")


def _time(info: zipfile.ZipInfo) -> float:
    with suppress(ValueError):
        return datetime(*info.date_time).timestamp()
    return 0


def _unpack(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> bytes:
    if info.flag_bits & _PASSWORD_FLAG:
        raise ValueError("the archive needs a password")
    # With the other methods, zipfile does not stop at the size that was declared.
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("the archive's compression is not the standard one")
    try:
        with archive.open(info) as stream:
            return stream.read(info.file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise ValueError("the file is damaged in its archive") from error
