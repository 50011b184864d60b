"""From a folder of submissions to marks and feedback."""

import tempfile
from datetime import UTC, datetime
from pathlib import Path

from assignments import _records
from assignments._collect import Submission, collect
from assignments._files import digest, write
from assignments._gradebook import Gradebook
from assignments._identity import Roster, identify, stop_if_most_mismatch
from assignments._nbgrader import NOT_ATTEMPTED, Course, Outcome
from assignments._notebooks import ProblemSet, label, read_sets, written_answers
from assignments._platforms import letters
from assignments._records import Record, Result
from assignments._reports import total, write_reports
from assignments._written import Mark, read_marks, unread_sheets, write_sheets


def grade(
    folder: Path,
    source: Path,
    output: Path,
    timeout: int = 120,
    again: bool = False,
    *,
    roster: Path | None = None,
    gradebook: Path | None = None,
    column: str | None = None,
    allow_mismatch: bool = False,
) -> None:
    """Grade what is new in ``folder``, and bring the reports up to date."""
    if timeout < 1:
        raise ValueError(f"--timeout must be at least 1 second, not {timeout}")
    if output.resolve().is_relative_to(folder.resolve()):
        raise ValueError(f"--output {output} is inside the submissions; name another")
    if not (sets := read_sets(source)):
        raise ValueError(f"grading needs the source notebooks, and {source} has none")
    if column and not gradebook:
        raise ValueError("--column names a column of the --gradebook, which is missing")
    # A slip in any table is reported now, not after an hour of grading.
    records = _records.load(output)
    read_marks(output, records)
    book = Gradebook(gradebook) if gradebook else None
    found = collect(folder, sets, apart=[path for path in (roster, gradebook) if path])
    submissions = identify(found, records, Roster(roster) if roster else None, book)
    if not allow_mismatch:
        stop_if_most_mismatch(submissions, records)
    handed_in = [each.set for each in submissions if not each.failure]
    columns = book.columns(handed_in, column) if book else {}
    if not output.exists():
        write(output / ".gitignore", "*\n")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as root:
        course = Course(Path(root))
        for submission in submissions:
            if _would_displace(submission, submissions, records):
                print(f"{submission.file or submission.student}: ignored", flush=True)
            elif place := _place(submission, records, again):
                outcome = _run(submission, course, timeout)
                serial = max((record.serial for record in records), default=0) + 1
                record = _record(submission, outcome, *place, serial)
                _records.save(record, submission.content, output)
                records.append(record)
                score = sum(result.score for result in record.results)
                verdict = f"0: {record.failure}" if record.failure else f"{score:g}"
                print(f"{record.file or record.student}: {verdict}", flush=True)
    marks = read_marks(output, records)
    _report(output, _records.in_order(records), marks, sets)
    if book:
        totals = [total(record, marks) for record in _records.current(records)]
        book.write(totals, columns, output / "gradebook")
        for name in sorted({*handed_in} - {*columns}):
            print(f"  {name}: left out, as no column is named after it")


def _report(
    output: Path, history: list[Record], marks: dict[str, Mark], sets: list[ProblemSet]
) -> None:
    current = _records.current(history)
    write_sheets(output, current, marks, sets)
    write_reports(output, history, current, marks)
    failed = sum(bool(record.failure) for record in current)
    print(f"Wrote {output / 'marks.csv'}. Rows: {len(current)}; failed: {failed}.")
    if (output / "written").exists():
        print(f"Mark written answers in {output / 'written'}, then run this again.")
    for path in unread_sheets(output):
        print(f"{path} was not read: save it as CSV, with the ending .csv")


def _names(submission: Submission) -> tuple[str, str]:
    chosen = submission.problem_set
    return (chosen.name, chosen.version) if chosen else ("", "")


def _would_displace(
    submission: Submission, submissions: list[Submission], records: list[Record]
) -> bool:
    """Is this an empty folder or a stray file, new since the real work was marked?"""
    whose = submission.student, submission.set
    earlier = {r.sha256 for r in records if (r.student, r.set) == whose}
    if not submission.failure or digest(submission.content) in earlier:
        return False
    if not submission.file:
        return bool(earlier)
    return any(
        (other.student, other.set) == whose and digest(other.content) in earlier
        for other in submissions
        if not other.failure
    )


def _place(
    submission: Submission, records: list[Record], again: bool
) -> tuple[int, int] | None:
    """The numbers of the attempt and of its next run, or None if it needs none."""
    name, version = _names(submission)
    earlier = [r for r in records if (r.student, r.set) == (submission.student, name)]
    sha256 = digest(submission.content)
    # An unreadable file that was filed under the folder's only set stays there when
    # other sets join the folder.
    if not name and any(
        r.set
        and (r.student, r.file, r.sha256)
        == (submission.student, submission.file, sha256)
        for r in records
    ):
        return None
    if not (same := [record for record in earlier if record.sha256 == sha256]):
        return max((record.attempt for record in earlier), default=0) + 1, 1
    last = max(same, key=lambda record: record.run)
    renumbered = letters(last.identifier or last.student) != letters(
        submission.identifier
    )
    renamed = any(
        (r.set, r.file, r.sha256) == (name, submission.file, sha256)
        and r.serial > last.serial
        for r in records
        if r.file
    )
    if again or renumbered or renamed or last.set_version != version:
        return last.attempt, last.run + 1
    return None


def _run(submission: Submission, course: Course, timeout: int) -> Outcome:
    if submission.failure or submission.problem_set is None:
        return Outcome(failure=submission.failure)
    return course.grade(
        submission.problem_set, submission.identifier, submission.cells, timeout
    )


def _record(
    submission: Submission, outcome: Outcome, attempt: int, run: int, serial: int
) -> Record:
    results = []
    if problem_set := submission.problem_set:
        texts = outcome.errors | written_answers(submission.cells, problem_set)
        for q in problem_set.questions:
            score, text = outcome.scores.get(q.name, 0), texts.get(q.name, "")
            results.append(Result(q.name, q.points, q.written, score, text))
    questions = {result.question for result in results}
    name, version = _names(submission)
    return Record(
        student=submission.student,
        set=name,
        attempt=attempt,
        run=run,
        file=submission.file,
        sha256=digest(submission.content),
        set_version=version,
        graded_at=datetime.now(UTC).isoformat(timespec="seconds"),
        failure=outcome.failure,
        notes=[
            f"Error in {label(cell)}: {text}"
            for cell, text in outcome.errors.items()
            if cell not in questions and text != NOT_ATTEMPTED
        ],
        results=results,
        identifier=submission.identifier,
        sender=submission.sender,
        serial=serial,
    )
