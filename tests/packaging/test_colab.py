"""Sliders and the form work with Colab's versions, which installing leaves alone."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
COLAB = ["ipython==7.34.0", "ipywidgets==7.7.1", "ipykernel==6.17.1"]


@pytest.mark.install
def test_the_display_extra_works_with_colabs_ipython_and_widgets(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "venv", "--without-pip", tmp_path], check=True
    )
    pip = [sys.executable, "-m", "pip", "--python", tmp_path, "install", "--no-compile"]
    # pip refuses this if the extra's bounds exclude Colab's versions.
    needed = [f"{ROOT}[display]", *COLAB, "beautifulsoup4", "pytest"]
    subprocess.run([*pip, "--quiet", *needed], check=True)
    python = tmp_path / ("Scripts" if os.name == "nt" else "bin") / "python"
    tests = [ROOT / f"tests/display/test_{name}.py" for name in ("figures", "form")]
    # These old versions use much that their own dependencies have since deprecated.
    options = ["--noconftest", "-W", "ignore::DeprecationWarning"]
    subprocess.run([python, "-m", "pytest", *options, *tests], check=True)
