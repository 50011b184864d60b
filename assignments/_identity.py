"""Under which name work is filed, and from which identifier its numbers come.

A notebook may carry any name by which its sender is known. One that carries another is
marked on the sender's numbers, and the hidden test then names both.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from assignments._collect import Submission
from assignments._files import digest
from assignments._gradebook import Gradebook
from assignments._platforms import Sender, letters, spellings
from assignments._records import Record
from assignments._tables import read_table
from assignments._uploads import printable

_EXAMPLES = 5


@dataclass(frozen=True)
class _Entry:
    identifier: str
    names: set[str]
    numbers: set[str]


class Roster:
    """A column of identifiers, beside any names or numbers that a platform uses."""

    def __init__(self, path: Path) -> None:
        self.path = path
        rows = [row for row in read_table(path, "roster").rows if any(row)]
        headings = [letters(cell) for cell in rows[0]] if rows else []
        if "identifier" in headings and len(headings) > 1:
            column, rows = headings.index("identifier"), rows[1:]
        elif len(headings) == 2:
            column = 1
        else:
            raise ValueError(
                f"the roster {path} needs a column headed identifier, and one of names"
            )
        self._entries = []
        for row in rows:
            others = row[:column] + row[column + 1 :]
            # A first name and a surname may stand in neighbouring columns.
            joined = map(" ".join, itertools.pairwise(others))
            names = set().union(*map(spellings, [*others, *joined]))
            numbers = {cell.split()[-1] for cell in others if cell.strip()}
            if identifier := printable(row[column].strip()):
                self._entries.append(_Entry(identifier, names, numbers))

    def identifier(self, submission: Submission) -> str:
        """Empty if the roster does not have the sender."""
        sender = submission.sender
        known = {letters(sender.name), letters(submission.full_name)}
        named = {e.identifier for e in self._entries if known & e.names}
        numbered = {e.identifier for e in self._entries if sender.number in e.numbers}
        itself = {sender.name} & {e.identifier for e in self._entries}
        found = (named & numbered) or (named & itself) or named or numbered or itself
        if len(found) > 1:
            raise ValueError(
                f"in the roster {self.path}, {sender} could be "
                f"{' or '.join(sorted(found))}: give each their number on the platform"
            )
        return found.pop() if found else ""


def identify(
    submissions: list[Submission],
    records: list[Record],
    roster: Roster | None,
    gradebook: Gradebook | None,
) -> list[Submission]:
    """The submissions, each with its student and its identifier."""
    listed = {s.sender: roster.identifier(s) if roster else "" for s in submissions}
    earlier = {s.sender: _earlier(s, records) for s in submissions}
    students = {
        sender: listed[sender] or (past[-1].student if past else sender.name)
        for sender, past in earlier.items()
    }
    for sender in _namesakes(submissions, records, students, listed):
        if not earlier[sender]:
            students[sender] = str(sender)
    taken = set(map(letters, students.values()))
    identified = []
    for each in submissions:
        sender, student = each.sender, students[each.sender]
        names = [sender.name, sender.number, each.full_name]
        if gradebook:
            names += gradebook.names(sender, student)
        if not listed[sender]:
            names += [r.identifier for r in earlier[sender] if r.student == student]
        typed = letters(each.typed)
        own = typed in map(letters, names) or (
            typed not in taken
            and bool(spellings(each.typed) & set().union(*map(spellings, names)))
        )
        # A name that the roster has replaced may be another student's identifier.
        if listed[sender] and typed in taken:
            own = False
        identifier = printable(each.typed) if typed and own else student
        identified.append(replace(each, student=student, identifier=identifier))
    return identified


def stop_if_most_mismatch(submissions: list[Submission], records: list[Record]) -> None:
    """Few students copy, so many wrong identifiers mean that the names are wrong."""
    signed = {s.student: s for s in submissions if letters(s.typed)}.values()
    wrong = [s for s in signed if letters(s.typed) != letters(s.identifier)]
    graded = {(r.student, r.sha256) for r in records}
    new = any((s.student, digest(s.content)) not in graded for s in wrong)
    # The lecturer chose the name of a lone file, and a platform did not.
    unsure = len(wrong) > 1 or any(s.sender.platform for s in wrong)
    if new and unsure and 2 * len(wrong) > len(signed):
        examples = "".join(
            f'  {s.file}: "{printable(s.typed)[:60]}" is not "{s.student}"\n'
            for s in wrong[:_EXAMPLES]
        )
        raise ValueError(
            f"for {len(wrong)} of {len(signed)} students, the identifier in the "
            f"notebook does not match the name under which it came:\n{examples}"
            "Nothing was graded, as each would lose the points for their own numbers, "
            "as if they had copied.\nGive a roster, a CSV file with the columns name "
            "and identifier (ROSTER=FILE, or --roster FILE), or correct yours.\n"
            "If they did copy, run python -m assignments grade with --allow-mismatch."
        )


def _earlier(submission: Submission, records: list[Record]) -> list[Record]:
    """The sender's records, oldest first, so that a roster's names are kept."""
    sender, sha256 = submission.sender, digest(submission.content)
    mine = [
        r
        for r in records
        if r.sender == sender
        or (
            r.sender is None
            and r.file
            and (r.file, r.sha256) == (submission.file, sha256)
        )
    ]
    return sorted(mine, key=lambda record: record.serial)


def _namesakes(
    submissions: list[Submission],
    records: list[Record],
    students: dict[Sender, str],
    listed: dict[Sender, str],
) -> set[Sender]:
    """Different accounts whose work on one set would be filed under one name."""
    accounts: dict[tuple[str, str], set[Sender]] = defaultdict(set)
    for each in submissions:
        if each.sender.platform:
            accounts[students[each.sender], each.set].add(each.sender)
    for (student, _), senders in accounts.items():
        if len(senders) > 1 and any(listed[sender] for sender in senders):
            both = " and ".join(sorted(map(str, senders)))
            raise ValueError(
                f"the roster gives {student} to {both}: "
                "give each a row, with their number on the platform"
            )
    for r in records:
        if r.sender and r.sender.platform and (r.student, r.set) in accounts:
            accounts[r.student, r.set].add(r.sender)
    shared = (senders for senders in accounts.values() if len(senders) > 1)
    return {s for senders in shared for s in senders if listed.get(s) == ""}
