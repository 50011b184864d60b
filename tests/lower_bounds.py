"""Print the library's lower bounds as pins, for ``make test-oldest``."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    with (Path(__file__).parents[1] / "pyproject.toml").open("rb") as file:
        project = tomllib.load(file)["project"]
    for needed in project["dependencies"] + project["optional-dependencies"]["display"]:
        print(needed.replace(">=", "=="))
