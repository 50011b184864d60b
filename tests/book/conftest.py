import os
import shutil
import subprocess
import sys

import pytest

ADDRESS_VARIABLES = ("BOOK_", "GITHUB_")


@pytest.fixture(scope="session")
def build_book():
    """Build a book as `make book` does, with the given environment variables."""

    def build(source, output, *options, **variables):
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(ADDRESS_VARIABLES)
        }
        return subprocess.run(
            [
                *(
                    sys.executable,
                    "-c",
                    "from jupyter_book.cli.main import main; main()",
                ),
                *("build", "-W", "-n", "--keep-going", "-q"),
                *(*options, "--path-output", output, source),
            ],
            env=environment | variables,
            capture_output=True,
            text=True,
        )

    return build


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, names)), None
    )
    if path is None:
        pytest.skip("no browser: install Chromium, or set CHROMIUM to its path")
    api = pytest.importorskip(
        "playwright.sync_api", reason="playwright is not installed"
    )
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu"]
        )
        yield chromium
        chromium.close()
