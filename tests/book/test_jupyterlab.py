"""The reader's notebooks in a real JupyterLab, with no extension but the widgets."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from jupyter_core.paths import jupyter_path

from edition.files import write_edition
from edition.pages import START, make_edition

ROOT = Path(__file__).parents[2]
WIDGETS = "@jupyter-widgets/jupyterlab-manager"
NEWS = "config/lab/user-settings/@jupyterlab/apputils-extension/notification"
PATIENCE = 240
KERNEL_READY = (
    "async () => { await jupyterapp.shell.currentWidget.sessionContext.ready }"
)
RUN_ALL = "async () => { await jupyterapp.commands.execute('notebook:run-all-cells') }"
IN_VIEW = """name => {
  const e = jupyterapp.shell.currentWidget.node
    .querySelector(`[data-jupyter-id="${name}"]`);
  const top = e?.getBoundingClientRect().top;
  return top > 0 && top < innerHeight;
}"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("lab")
    write_edition(make_edition(ROOT, None), home / "notebooks")
    shutil.copy(ROOT / "START_HERE.ipynb", home)
    folders = (Path(folder, WIDGETS) for folder in jupyter_path("labextensions"))
    shutil.copytree(next(filter(Path.is_dir, folders)), home / "extensions" / WIDGETS)
    news = home / f"{NEWS}.jupyterlab-settings"
    news.parent.mkdir(parents=True)
    news.write_text(json.dumps({"fetchNews": "false", "checkForUpdates": False}))
    return home


@pytest.fixture(scope="module")
def address(home):
    token, log = secrets.token_hex(), home / "log"
    folders = {f"JUPYTER_{n.upper()}_DIR": str(home / n) for n in ("config", "data")}
    with log.open("w") as stream:
        server = subprocess.Popen(
            [
                *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"),
                *("--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"),
                "--LabApp.extension_manager=readonly",
                f"--LabApp.labextensions_path={home / 'extensions'}",
                *("--notebook-dir=.", f"notebooks/{START}"),
            ],
            cwd=home,
            env=os.environ | folders | {"JUPYTER_TOKEN": token},
            stdout=stream,
            stderr=stream,
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while not (
            found := re.search(r"http://127\.0\.0\.1:[1-9]\d+/", log.read_text())
        ):
            assert server.poll() is None and time.monotonic() < deadline, (
                log.read_text()
            )
            time.sleep(0.2)
        yield f"{found[0]}lab/tree/START_HERE.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait()


@pytest.fixture(scope="module")
def lab(browser, address):
    with browser.new_page(viewport={"width": 1280, "height": 1000}) as page:
        page.set_default_timeout(1000 * PATIENCE)
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda r: r.abort())
        page.goto(address)
        page.get_by_role("link", name="Open the book's contents").click()
        shown(page, START)
        yield page


def shown(page, name):
    """Wait until the notebook whose name starts so is in front, and return it."""
    page.wait_for_function(
        "name => jupyterapp.shell.currentWidget?.title.label.startsWith(name)", arg=name
    )
    page.evaluate(KERNEL_READY)
    return page.locator("#" + page.evaluate("jupyterapp.shell.currentWidget.id"))


def from_the_start_page(page, number):
    page.locator(".lm-DockPanel-tabBar").get_by_text(START).click()
    shown(page, START).get_by_role("link", name=re.compile(rf"^{number}\. ")).click()
    return shown(page, f"{number:02}_")


def follow(page, link, name):
    anchor = link.get_attribute("href").partition("#")[2]
    link.click()
    shown(page, name)
    page.wait_for_function(IN_VIEW, arg=anchor)


def test_the_widgets_are_the_only_extension(lab):
    config = json.loads(lab.locator("#jupyter-config-data").text_content())
    assert [x["name"] for x in config["federated_extensions"]] == [WIDGETS]


def test_a_reader_changes_a_parameter_runs_all_and_moves_the_slider(lab):
    chapter = from_the_start_page(lab, 11)
    # With a premium of 1.3 and a capital of 2, ruin has probability 0.4849.
    assert "0.4849" not in chapter.text_content()
    cell = chapter.locator(".cm-content", has_text=re.compile(r"premium = [\d.]+ +#"))
    cell.first.click()
    lab.keyboard.press("ControlOrMeta+End")
    lab.keyboard.insert_text("\npremium = 1.3")
    lab.evaluate(RUN_ALL)
    chapter.locator(".jp-OutputArea td", has_text="0.4849").first.wait_for()

    picture = chapter.locator("img.widget-image").first
    handle = chapter.locator(".widget-slider .noUi-handle").first
    read = "async image => (await (await fetch(image.src)).arrayBuffer()).byteLength"
    before, size = picture.get_attribute("src"), picture.evaluate(read)
    handle.scroll_into_view_if_needed()
    at_start = float(handle.get_attribute("aria-valuenow")) == 0
    handle.press("ArrowRight" if at_start else "ArrowLeft")
    chapter.locator(f"img.widget-image[src='{before}']").wait_for(state="detached")
    assert picture.evaluate(read) not in (0, size)

    assert chapter.locator("[data-mime-type$='error'], mjx-merror").count() == 0
    # A citation leads to the foot of the notebook, which has not been drawn yet.
    follow(lab, chapter.locator("a[href*='#cell-id=cited-in']").first, "11_")


def test_a_link_opens_another_notebook_at_its_passage(lab):
    chapter = from_the_start_page(lab, 22)
    follow(lab, chapter.locator("a[href*='06_'][href*='#cell-id=']").first, "06_")


def test_the_form_reads_an_ambiguous_file_twice_and_outlives_a_huge_one(lab, home):
    rows = "".join(f"{2015 + i % 5};{100 + i},50;{i + 1}\n" for i in range(40))
    (home / "two.csv").write_text(f"Year;Paid <b>net</b>;Incurred\n{rows}", "utf-8")
    (home / "notebooks/huge.csv").write_text(f"{' ' * 4000}7\n" * 3000, "utf-8")
    chapter = from_the_start_page(lab, 22)
    # No cell above the form's is run.
    lab.evaluate(
        """async () => {
          const book = jupyterapp.shell.currentWidget.content;
          book.activeCellIndex = book.widgets.findIndex(
            cell => /^claims_form\\(/m.test(cell.model.sharedModel.source));
          await jupyterapp.commands.execute('notebook:run-cell');
        }"""
    )
    lab.wait_for_function(
        """() => {
          const cell = jupyterapp.shell.currentWidget.content.activeCell.node;
          cell.scrollIntoView();
          return cell.querySelector('.widget-upload');
        }""",
        polling=500,
    )
    form = chapter.locator(".widget-vbox", has_text="10 MiB")
    result = form.locator("pre")

    def upload(path):
        with lab.expect_file_chooser() as chooser:
            form.locator("button.widget-upload").click()
        chooser.value.set_files(path)

    def press():
        button = form.locator("button.widget-upload").element_handle()
        form.get_by_role("button", name="Find the capital").click()
        button.wait_for_element_state("hidden")

    for column, total in [("Paid <b>net</b>", "4,800"), ("Incurred", "820")]:
        upload(home / "two.csv")
        result.wait_for(state="detached")
        form.get_by_text("two.csv", exact=True).wait_for()
        press()
        label = form.locator("option", has_text=column).text_content()
        form.locator("select").select_option(label=label)
        press()
        assert f"Read 40 claims: total {total}" in result.inner_text()
        assert "Results for two.csv" in form.inner_text()
        assert form.locator("b").count() == 0

    form.get_by_label("Loading").fill("0.3")
    result.wait_for(state="detached")
    with lab.expect_websocket():
        upload(home / "notebooks/huge.csv")
    form.get_by_label("or its path").fill("huge.csv")
    form.get_by_text("two.csv", exact=True).wait_for(state="detached")
    press()
    assert "Read 3,000 claims: total 21,000" in result.inner_text()
    assert "Loading: 30%" in result.inner_text()
