import subprocess

import pytest

from edition.repository import Repository, find_repository, web_address


@pytest.fixture
def clone(tmp_path):
    remote = "https://me:secret@github.com/team/remote.git"
    for command in (["init", "-q"], ["remote", "add", "origin", remote]):
        subprocess.run(["git", *command], cwd=tmp_path, check=True)
    return tmp_path


@pytest.mark.parametrize(
    "remote",
    [
        "https://github.com/team/book",
        "https://github.com/team/book.git/\n",
        "https://me:secret@github.com/team/book.git?token=secret",
        "git@github.com:team/book.git",
        "ssh://git@github.com:22/team/book.git",
    ],
)
def test_every_form_of_a_remote_gives_one_address_without_credentials(remote):
    assert web_address(remote) == "https://github.com/team/book"


@pytest.mark.parametrize(
    "remote",
    ["", "../book", "/srv/book.git", "file:///srv/book", "C:/book", 'https://a.org/"b'],
)
def test_what_is_not_a_web_address_gives_none(remote):
    assert web_address(remote) is None


def test_the_variable_comes_before_github_actions_and_the_remote_last(clone):
    actions = {"GITHUB_REPOSITORY": "team/actions"}
    given = {"BOOK_REPO_URL": "https://github.com/team/given", **actions}
    assert [find_repository(clone, env).url for env in (given, actions, {})] == [
        f"https://github.com/team/{name}" for name in ("given", "actions", "remote")
    ]


def test_a_book_inside_another_project_does_not_take_its_remote(clone):
    (clone / "book").mkdir()
    assert find_repository(clone / "book", {}) is None


def test_a_malformed_variable_is_refused(tmp_path):
    with pytest.raises(ValueError, match="BOOK_REPO_URL"):
        find_repository(tmp_path, {"BOOK_REPO_URL": "team/book"})


@pytest.mark.parametrize(
    ("url", "spec"),
    [
        ("https://github.com/team/book", "gh/team/book"),
        ("https://gitlab.com/team/course/book", "gl/team%2Fcourse%2Fbook"),
        ("https://git.example.org/book", "git/https%3A%2F%2Fgit.example.org%2Fbook"),
    ],
)
def test_binder_links_follow_the_host(url, spec):
    assert Repository(url, "term/one").binder_link("chapters/a.ipynb") == (
        f"https://mybinder.org/v2/{spec}/term%2Fone?urlpath=lab/tree/chapters/a.ipynb"
    )
