"""Finding who handed in what, in a folder of one's own or a platform's download."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from assignments._notebooks import Cell, ProblemSet, read_cells, recognise, signature
from assignments._platforms import (
    BLACKBOARD,
    Label,
    Sender,
    blackboard_login,
    letters,
    read_label,
)
from assignments._uploads import Upload, find_uploads, printable


@dataclass(frozen=True)
class Submission:
    """One file. `identify` fills in ``student``, and ``identifier`` for its numbers."""

    sender: Sender
    file: str
    content: bytes = b""
    cells: list[Cell] = field(default_factory=list)
    problem_set: ProblemSet | None = None
    failure: str = ""
    full_name: str = ""
    student: str = ""
    identifier: str = ""

    @property
    def set(self) -> str:
        return self.problem_set.name if self.problem_set else ""

    @property
    def typed(self) -> str:
        return signature(self.cells)


def collect(place: Path, sets: list[ProblemSet], apart: list[Path]) -> list[Submission]:
    """Every submission, each student's from the oldest file to the newest."""
    labelled = _labelled(find_uploads(place, apart), 0, zipped=not place.is_dir())
    if not any(upload.read for _, upload in labelled):
        raise ValueError(f"{place} holds no submission")
    # What a lecturer adds to a download by hand counts as the latest.
    labelled.sort(
        key=lambda x: (not x[0].sender.platform, x[0].order, x[1].modified, x[1].parts)
    )
    work: dict[Sender, list[tuple[Label, Upload]]] = defaultdict(list)
    for label, upload in labelled:
        work[label.sender].append((label, upload))
    stems = {sender.name for sender in work if sender.platform == BLACKBOARD}
    found = []
    for sender, items in work.items():
        files = [u for label, u in items if u.read and not label.is_receipt]
        receipts = [u for label, u in items if label.is_receipt]
        blank = Submission(sender, "")
        if sender.platform == BLACKBOARD:
            login, name = blackboard_login(sender.name, _text(receipts), stems)
            blank = Submission(replace(sender, name=login), "", full_name=name)
        notebooks = [u for u in files if ".ipynb" in u.parts[-1].lower()]
        found += [_read(blank, upload, sets) for upload in notebooks or files]
        if not files:
            why = "no file came with the receipt" if receipts else "the folder is empty"
            found.append(replace(blank, failure=why))
    return _with_sets(found, sets)


def _labelled(
    uploads: list[Upload], depth: int, zipped: bool
) -> list[tuple[Label, Upload]]:
    """Each entry of a folder is one student's, unless it is a whole download."""
    entries: dict[str, list[Upload]] = defaultdict(list)
    for upload in uploads:
        if len(upload.parts) > depth:
            entries[upload.parts[depth]].append(upload)
    labelled = []
    for name, inside in entries.items():
        is_zip = name.lower().endswith(".zip")
        is_file = is_zip or (len(inside[0].parts) == depth + 1 and inside[0].read)
        plain = Label(Sender(_stem(name) if is_file else name))
        label = read_label(name)
        within = filter(None, (read_label(p) for u in inside for p in u.parts[depth:]))
        senders = len({each.sender for each in within})
        alone = len(entries) == 1
        wraps = (
            senders > 1
            or (senders == 1 and (alone or is_zip))
            or (alone and zipped and depth == 0 and not is_file)
        )
        if (label or wraps) and _is_signed(inside, plain.sender.name):
            label, wraps = plain, False
        if wraps and not label:
            labelled += _labelled(inside, depth + 1, zipped)
        else:
            labelled += [(label or plain, upload) for upload in inside]
    return labelled


def _is_signed(uploads: list[Upload], name: str) -> bool:
    """Is the name, whatever else it looks like, the first notebook's identifier?"""
    for upload in uploads:
        with suppress(ValueError):
            if typed := signature(read_cells(upload.content())):
                return letters(typed) == letters(name)
    return False


def _stem(name: str) -> str:
    """A browser may save ada.ipynb as ada.ipynb.txt or ada.ipynb.json."""
    return re.sub(r"(?i)\.ipynb$", "", PurePosixPath(name).stem)


def _text(receipts: list[Upload]) -> str:
    for receipt in receipts:
        with suppress(ValueError):
            lines = receipt.content().decode("utf-8-sig", "replace").splitlines()
            return "\n".join(map(printable, lines))
    return ""


def _read(blank: Submission, upload: Upload, sets: list[ProblemSet]) -> Submission:
    found = replace(blank, file="/".join(upload.parts))
    try:
        found = replace(found, content=upload.content())
        cells = read_cells(found.content)
    except ValueError as error:
        return replace(found, failure=str(error))
    if (problem_set := recognise(cells, sets)) is None:
        return replace(found, failure="the notebook is not one of the problem sets")
    return replace(found, cells=cells, problem_set=problem_set)


def _with_sets(found: list[Submission], sets: list[ProblemSet]) -> list[Submission]:
    """File what cannot be read under the set in its name, or the folder's only set.

    It goes first, so that a stray file never displaces a notebook handed in with it.
    """
    known = [each for each in found if each.problem_set]
    seen = list({each.problem_set for each in known})
    only = seen[0] if len(seen) == 1 else None
    return [
        replace(each, problem_set=next((s for s in sets if s.name in each.file), only))
        for each in found
        if not each.problem_set
    ] + known
