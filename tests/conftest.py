import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from sdtwin.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str


class Workspace:
    """A copy of a model's files, to plant faults in."""

    def __init__(self, source, folder):
        ignored = shutil.ignore_patterns("__pycache__", "baselines", "reports")
        self.folder = shutil.copytree(source, folder, ignore=ignored)

    def __truediv__(self, name):
        return self.folder / name

    def edit(self, name, old, new, *, count=-1, to=None):
        """Replace `old`, in place or in the copy `to`, and give the file that was written."""
        text = (self / name).read_text(encoding="utf-8")
        assert old in text
        (self / (to or name)).write_text(text.replace(old, new, count), encoding="utf-8")
        return self / (to or name)

    def add(self, name, text):
        with (self / name).open("a", encoding="utf-8") as file:
            file.write(text)

    def commit(self):
        git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org"]
        for command in ("init -q -b main", "add .", "commit -q --no-gpg-sign -m Start"):
            subprocess.run([*git, *command.split()], cwd=self.folder, check=True)

    def files(self):
        return {path.relative_to(self.folder) for path in self.folder.rglob("*") if path.is_file()}


def pytest_configure(config):
    # One cache for the whole suite, apart from the user's own.
    os.environ.setdefault("SDTWIN_CACHE", str(config.rootpath / "build" / "test-cache"))


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data that may not be redistributed with the project."""
    folder = os.environ.get("SDTWIN_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SDTWIN_REFERENCE_DATA does not name a folder of reference data")
    return Path(folder)


@pytest.fixture(scope="session")
def workspace():
    """Make a `Workspace`: workspace(source, folder)."""
    return Workspace


@pytest.fixture
def epidemic(repository, tmp_path):
    """A copy of the example twins. Its path has a space, as many a user's does."""
    copy = Workspace(repository / "examples/epidemic", tmp_path / "own models")
    copy.model = copy / "epidemic.toml"
    return copy


@pytest.fixture(scope="session")
def mdl_text():
    """A model with one line for each entry, so that the nth is on line n.

    An entry without units or comment needs no marks. Control variables are added unless given.
    """

    def compose(*entries, start=0, stop=3, step=1, units="year"):
        times = {"INITIAL TIME": start, "FINAL TIME": stop, "TIME STEP": step}
        controls = [
            *(f"{n} = {value} ~ {units}" for n, value in times.items()),
            "SAVEPER = TIME STEP",
        ]
        given = {entry.partition("=")[0] for entry in entries}
        entries += tuple(entry for entry in controls if entry.partition("=")[0] not in given)
        return "".join(f"{entry}{ending(entry)}\n" for entry in entries)

    def ending(entry):
        if entry.endswith("|") or "MACRO:" in entry:
            return ""
        return " ~ |" if "~" in entry else " ~~|"

    return compose


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def cli_process():
    """Run a command in a process of its own; slower, so only where the process matters."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "sdtwin", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
        return Outcome(done.returncode, done.stdout, done.stderr)

    return run


@pytest.fixture(scope="session")
def chromium():
    """Headless Chromium: the one that SDTWIN_CHROMIUM names, or the first on the path."""
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    found = os.environ.get("SDTWIN_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not found:
        reason = "no Chromium on the path; install it or set SDTWIN_CHROMIUM"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found)
        yield browser
        browser.close()


@pytest.fixture
def browse(chromium):
    """Open a file as a Playwright page. A console error or a request for more fails the test."""
    context = chromium.new_context(offline=True)
    context.set_default_timeout(60_000)
    problems = []

    def open_page(path, fragment="", width=1280):
        address = Path(path).resolve().as_uri()
        own = (address, "data:", "blob:")
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda said: said.type == "error" and problems.append(said.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda asked: asked.url.startswith(own) or problems.append(asked.url))
        page.goto(address + fragment)
        return page

    open_page.problems = problems
    yield open_page
    context.close()
    assert not problems
