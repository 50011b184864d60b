"""Write the students' versions of the problem sets, or grade a folder of them."""

import argparse
import io
import sys
from importlib.util import find_spec
from pathlib import Path

HERE = Path(__file__).resolve().parent
FOR_FEEDBACK = ["latex2mathml", "mdit_py_plugins"]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m assignments", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("release", help="write assignments/release from the sources")
    # An abbreviation would stop working when a later flag began in the same way.
    grade = commands.add_parser(
        "grade", help="write marks and feedback", allow_abbrev=False
    )
    grade.add_argument(
        "submissions",
        type=Path,
        help="a download from Moodle, Canvas or Blackboard, or IDENTIFIER.ipynb files "
        "or IDENTIFIER folders; in a folder or a zip file",
    )
    grade.add_argument(
        "--output",
        type=Path,
        default=Path("grades"),
        metavar="FOLDER",
        help="where marks and submissions are kept (default: %(default)s)",
    )
    grade.add_argument(
        "--timeout",
        type=int,
        default=120,
        metavar="SECONDS",
        help="the time allowed to one notebook (default: %(default)s)",
    )
    grade.add_argument(
        "--again", action="store_true", help="also run what has been graded already"
    )
    grade.add_argument(
        "--roster",
        type=Path,
        metavar="FILE",
        help="a CSV file with the columns name and identifier",
    )
    grade.add_argument(
        "--gradebook",
        type=Path,
        metavar="FILE",
        help="the platform's exported gradebook, of which a copy gets the marks",
    )
    grade.add_argument(
        "--column",
        metavar="HEADING",
        help="the gradebook's column, or part of its name",
    )
    grade.add_argument(
        "--allow-mismatch",
        action="store_true",
        help="go on even if most notebooks carry another identifier",
    )
    return parser


def main(arguments: list[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # A student's name need not fit the terminal's encoding.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = _parser()
    options = parser.parse_args(arguments)
    needed = ["nbgrader"] + (FOR_FEEDBACK if options.command == "grade" else [])
    for name in (name for name in needed if find_spec(name) is None):
        parser.exit(2, f'error: {name} is missing: pip install -e ".[instructor]"\n')
    try:
        # Imported late, as nbgrader takes seconds to load.
        if options.command == "release":
            from assignments._release import release

            release(HERE / "source", HERE / "release", HERE / "edited")
        else:
            from assignments._grade import grade

            grade(
                options.submissions,
                HERE / "source",
                options.output,
                timeout=options.timeout,
                again=options.again,
                roster=options.roster,
                gradebook=options.gradebook,
                column=options.column,
                allow_mismatch=options.allow_mismatch,
            )
    except (ValueError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to carry on.", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
