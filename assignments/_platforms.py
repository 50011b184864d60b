"""Who handed a file in, from the name that a learning platform gave it.

docs/teaching.md lists the formats, and the source from which each was confirmed.
"""

import re
import unicodedata
from dataclasses import dataclass

MOODLE, CANVAS, BLACKBOARD = "Moodle", "Canvas", "Blackboard"

_MOODLE = re.compile(r"(?P<name>.*?)(_(?P<number>\d+))?_assignsubmission_[a-z]+(_.*)?")
_CANVAS_FILE = r"_((?P<file>\d+)_.+|text\.html|link\.html)"
_CANVAS = (
    re.compile(rf"(LATE_)?(?P<name>anon)_(?P<number>[^\W_]{{5}}){_CANVAS_FILE}"),
    re.compile(rf"(?P<name>[^\sA-Z.]*?)(_LATE|_late)?_(?P<number>\d+){_CANVAS_FILE}"),
)
# The word before the time is "attempt" in English.
_BLACKBOARD = re.compile(
    r"(?P<stem>.+?_.+?)_[^\W\d_]+_(?P<time>\d{4}(-\d\d){5})(_.+|(?P<receipt>\.txt))"
)
_RECEIPT = re.compile(r".*?:\s*(?P<name>.*?)\s*\((?P<login>[^()]+)\)\s*")


@dataclass(frozen=True)
class Sender:
    """A platform's account, or with no platform the name of a file or folder.

    Moodle's number belongs to one assignment, and Canvas's to the student. Blackboard
    gives none, as its name is the login.
    """

    name: str
    platform: str = ""
    number: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.number})" if self.number else self.name


@dataclass(frozen=True)
class Label:
    """What a platform's file name says. A later upload has a greater ``order``."""

    sender: Sender
    order: int = 0
    is_receipt: bool = False


def read_label(name: str) -> Label | None:
    """Blackboard's sender is still "title_login": see `blackboard_login`."""
    if found := _MOODLE.fullmatch(name):
        return Label(Sender(found["name"], MOODLE, found["number"] or ""))
    if found := _BLACKBOARD.fullmatch(name):
        time = int(found["time"].replace("-", ""))
        return Label(Sender(found["stem"], BLACKBOARD), time, bool(found["receipt"]))
    if found := _CANVAS[0].fullmatch(name) or _CANVAS[1].fullmatch(name):
        sender = Sender(found["name"] or found["number"], CANVAS, found["number"])
        return Label(sender, int(found["file"] or 0))
    return None


def blackboard_login(stem: str, receipt: str, stems: set[str]) -> tuple[str, str]:
    """The login in "title_login", and the student's full name if the receipt has it.

    Both parts may hold underscores. Without a receipt, the title is the longest start
    that the stem shares with all the others of its first word.
    """
    found = _RECEIPT.fullmatch(receipt.partition("\n")[0])
    if found and stem.endswith(f"_{found['login']}"):
        return found["login"], found["name"]
    words = stem.split("_")
    alike = [s for s in stems if s.startswith(f"{words[0]}_")]
    titles = ("_".join(words[:k]) + "_" for k in range(len(words) - 1, 0, -1))
    title = next(t for t in titles if all(s.startswith(t) for s in alike))
    return stem.removeprefix(title), ""


def letters(identifier: str) -> str:
    """All that a set's ``my_numbers`` keeps of an identifier."""
    plain = unicodedata.normalize("NFKD", identifier).casefold()
    return "".join(filter(str.isalnum, plain))


def spellings(name: str) -> set[str]:
    """The letters of a name, with the surname first or last."""
    words = [word for word in map(letters, re.split(r"[\s,]+", name)) if word]
    return {"".join(words[k:] + words[:k]) for k in range(len(words))}
