"""The command as a process: Ctrl-C, the locale, and two at once."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import sdtwin

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs process groups and locales")

# Each presses Ctrl-C at one chosen moment, for the whole process group, as a terminal does.
PRESS = "os.killpg(0, signal.SIGINT); time.sleep(60)"
AT_IMPORT = """
class Finder:
    def find_spec(name, *_):
        if name == {module!r}:
            sys.meta_path.remove(Finder)
            {action}
sys.meta_path.insert(0, Finder)
"""
MOMENTS = {
    "first import": AT_IMPORT.format(module="sdtwin.cli", action=PRESS),
    "turned into an ImportError": f"""
def load():
    try: {PRESS}
    except KeyboardInterrupt: raise ImportError from None
{AT_IMPORT.format(module="numpy", action="load()")}""",
    "lost in a finalizer": f"""
class Litter:
    def __del__(self): {PRESS}
{AT_IMPORT.format(module="numpy", action="Litter(); time.sleep(60); os._exit(3)")}""",
    "workers starting": """
from loky.backend.process import LokyProcess
from pathlib import Path
def start(worker, start=LokyProcess.start):
    start(worker)
    while not Path(f"started-{worker.pid}").exists():
        time.sleep(0.01)
    os.killpg(0, signal.SIGINT)
    Path("pressed").touch()
LokyProcess.start = start
os.environ["PYTHONPATH"] = os.pathsep.join([os.getcwd(), *sys.path])
Path("sitecustomize.py").write_text('''
import os, sys, time
if "--process-name" in sys.orig_argv:
    open(f"started-{os.getpid()}", "w").close()
    while not os.path.exists("pressed"):
        time.sleep(0.01)
''')
""",
    "twice, while writing": f"""
from pathlib import Path
def replace(scratch, path, replace=Path.replace):
    if "out" not in Path(path).parts:
        return replace(scratch, path)
    Path.unlink = lambda file, unlink=Path.unlink: (os.killpg(0, signal.SIGINT), unlink(file))
    {PRESS}
Path.replace = replace
""",
}


@pytest.fixture
def epidemic(repository, tmp_path):
    return shutil.copytree(repository / "examples/epidemic", tmp_path / "modèle un")


@posix_only
@pytest.mark.parametrize("moment", MOMENTS)
def test_ctrl_c_leaves_no_traceback_file_or_process(moment, epidemic, tmp_path):
    script = f"""
import os, signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)
{MOMENTS[moment]}
from sdtwin.__main__ import main
sys.exit(main())
"""
    (scratch := tmp_path / "scratch").mkdir()
    workers = "2" if "workers" in moment else "1"
    command = ["verify", "epidemic.toml", "--no-cache", "--workers", workers, "-o", "out"]
    # A process left behind would hold the pipes open until the time ran out.
    done = subprocess.run(
        [sys.executable, "-c", script, *command],
        cwd=epidemic,
        env={**os.environ, "TMPDIR": str(scratch)},
        capture_output=True,
        text=True,
        start_new_session=True,
        timeout=300,
    )
    assert (done.returncode, done.stderr) == (130, "sdtwin: interrupted\n")
    assert [file for file in epidemic.glob("out/**/*") if file.is_file()] == []
    assert list(scratch.iterdir()) == []


@posix_only
def test_two_at_once_in_an_ascii_locale_with_no_home(epidemic, tmp_path, cli_process):
    (epidemic / "epidemic.mdl").rename(epidemic / "épi.mdl")
    (epidemic / "grippé.toml").write_bytes('mdl = "épi.mdl"\nclaims = "claims.toml"'.encode())
    environment = {
        **os.environ,
        **{"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "HOME": os.devnull},
    }

    def verify(_):
        return cli_process("verify", "grippé.toml", "-o", "été", cwd=epidemic, env=environment)

    with ThreadPoolExecutor() as threads:
        outcomes = list(threads.map(verify, range(2)))
    assert [(outcome.status, outcome.err) for outcome in outcomes] == [(0, "")] * 2
    assert json.loads((epidemic / "été/results.json").read_bytes())["passed"]
    assert sdtwin.open_run(epidemic / "été/runs/grippé/default.pysd.nc").attrs["model"] == "grippé"
    assert list(epidemic.glob("été/**/.*")) == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux allows such a name")
def test_a_file_name_need_not_be_utf8(epidemic, cli, monkeypatch):
    monkeypatch.chdir(epidemic)
    name = os.fsdecode(b"\xe9pi")
    shutil.copy("epidemic.mdl", f"{name}.mdl")
    assert cli("run", f"{name}.mdl", "-o", f"{name}.nc").status == 0
    assert cli("compare", f"{name}.mdl", f"{name}.nc", "--json", "a.json", "-o", name).status == 0
    assert json.loads((epidemic / "a.json").read_bytes())["agree"]
