import multiprocessing
import os

import pytest


def pytest_configure():
    """``START_METHOD=spawn`` starts processes as Windows and macOS do."""
    if method := os.environ.get("START_METHOD"):
        multiprocessing.set_start_method(method, force=True)


def pytest_collection_modifyitems(items):
    for item in items:
        for mark in list(item.iter_markers("impossible_if")):
            if mark.args[0]:
                item.add_marker(pytest.mark.skip(reason=mark.kwargs["reason"]))
                item.user_properties.append(("impossible", True))


def pytest_sessionfinish(session):
    """In CI a skipped test is a check that did not happen, so the run fails.

    The exception is a test that no installation could make possible on this platform.
    """
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    skipped = reporter.stats.get("skipped", []) if reporter else []
    excused = [
        dict(getattr(r, "user_properties", ())).get("impossible") for r in skipped
    ]
    if os.environ.get("CI") and not all(excused):
        reporter.write_line("\nCI is set, so the skips below fail the run.", red=True)
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
