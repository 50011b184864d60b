"""Where the book's repository is, if that is known.

The address comes from ``BOOK_REPO_URL``, else from GitHub Actions, else from the git
remote ``origin``.
"""

import re
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlsplit

_SCP_FORM = re.compile(r"(?:[^@/]+@)?([\w-]+(?:\.[\w-]+)+):(?!//)(.+)")
_PLAIN_ADDRESS = re.compile(r"https?://[\w.-]+(:\d+)?(/[\w.~-]+)+")


class Repository(NamedTuple):
    url: str
    ref: str

    def binder_link(self, path: str) -> str:
        """The address that opens one file of the repository in JupyterLab."""
        address = urlsplit(self.url)
        project = address.path.strip("/")
        spec = {
            "github.com": f"gh/{project}",
            "gitlab.com": f"gl/{quote(project, safe='')}",
        }.get(address.netloc, f"git/{quote(self.url, safe='')}")
        ref = quote(self.ref, safe="")
        return f"https://mybinder.org/v2/{spec}/{ref}?urlpath=lab/tree/{quote(path)}"


def web_address(remote: str) -> str | None:
    """A remote's web address, without credentials; None if it is not on the web."""
    remote = remote.strip()
    if short := _SCP_FORM.fullmatch(remote):
        remote = f"ssh://{short[1]}/{short[2].lstrip('/')}"
    try:
        parts = urlsplit(remote)
        port = f":{parts.port}" if parts.port else ""
    except ValueError:
        return None
    if parts.scheme in ("http", "https"):
        site = f"{parts.scheme}://{parts.hostname or ''}{port}"
    elif parts.scheme in ("ssh", "git"):
        site = f"https://{parts.hostname or ''}"
    else:
        return None
    address = site + parts.path.rstrip("/").removesuffix(".git")
    return address if _PLAIN_ADDRESS.fullmatch(address) else None


def find_repository(root: Path, environ: Mapping[str, str]) -> Repository | None:
    """The repository whose top level is the book at ``root``, if one is known."""
    # HEAD is the default branch, whatever its name.
    ref = environ.get("BOOK_REPO_BRANCH") or "HEAD"
    if given := environ.get("BOOK_REPO_URL"):
        if (url := web_address(given)) is None:
            raise ValueError("BOOK_REPO_URL must look like https://HOST/OWNER/NAME")
    elif project := environ.get("GITHUB_REPOSITORY"):
        server = environ.get("GITHUB_SERVER_URL", "https://github.com")
        url = web_address(f"{server}/{project}")
    else:
        url = web_address(_origin(root))
    return Repository(url, ref) if url else None


def _origin(root: Path) -> str:
    # A copy of the book inside another project must not take that project's remote.
    if not (root / ".git").exists():
        return ""
    command = ["git", "-C", str(root), "config", "--get", "remote.origin.url"]
    try:
        return subprocess.run(command, capture_output=True, text=True).stdout
    except OSError:
        return ""
