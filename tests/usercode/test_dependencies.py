"""Whatever a run reads is found, and a change to it shows."""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest

from boundbench.usercode.dependencies import version_now

# An audit hook cannot be removed, so one other process makes all the runs.
TRACK = """
import ctypes, glob, importlib.util, json, os, pkgutil, sqlite3, subprocess, sys
from boundbench.usercode.dependencies import DependencyTracker
from boundbench.usercode.fingerprints import words_in
def by_path(file):
    spec = importlib.util.spec_from_file_location("any", file)
    spec.loader.exec_module(importlib.util.module_from_spec(spec))
sys.path.append(os.path.abspath("site"))
sys.dont_write_bytecode = False
by_path("compiled.py")
tracker, found = DependencyTracker({}), {}
for code in ["", *json.loads(sys.argv[1])]:
    with tracker.tracking(words_in(code)):
        exec(code)
    found[code] = tracker.take_new()
print(json.dumps(found))
"""
# Each piece of code, with the file whose change it must notice.
READS = {
    "open('ahead').read()": "ahead",
    "open('large').read(1)": "large",
    "open('cache/mine').read()": "cache/mine",
    "by_path('compiled.py')": "compiled.py",
    "import edited": "site/edited/data.txt",
    "import copied": "site/copied/data.txt",
    "os.listdir('hidden')": "hidden/.new",
    "list(pkgutil.iter_modules(['rules']))": "rules/new.py",
    "os.system('cat <shell >/dev/null')": "shell",
    "subprocess.run('cat piped | wc >/dev/null', shell=True, cwd='rules')": "rules/piped",
    "sqlite3.connect('table.db').close()": "table.db",
}
VARIABLES = {"os.getenv('tau')": "tau", "os.path.expandvars('${DATA}/a')": "DATA"}
LIBRARY = "ctypes.CDLL('libmine.so')"


@pytest.fixture(scope="module")
def tracked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tracked")
    for name in READS.values():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if "new" not in name:
            (folder / name).write_text("1" if name != "table.db" else "")
    for name in ("edited", "copied"):
        (folder / f"site/{name}/__init__.py").touch()
        (folder / f"site/{name}-1.dist-info").mkdir()
    (folder / "site/edited-1.dist-info/RECORD").write_text("edited/__init__.py,,\n")
    os.utime(folder / "site/edited/data.txt", (1, 1))
    os.utime(folder / "site/edited-1.dist-info/RECORD", (2, 2))
    os.utime(folder / "ahead", (time.time() + 3600,) * 2)
    os.truncate(folder / "large", 2**26 + 1)
    codes = [*READS, *VARIABLES]
    if sys.platform == "linux" and shutil.which("cc"):
        (folder / "lib").mkdir()
        build = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", folder / "lib/libmine.so"]
        subprocess.run(build, input=b"int f(void) { return 1; }", check=True)
        codes.append(LIBRARY)
    path = f"{folder}/lib:{os.getenv('LD_LIBRARY_PATH', '')}"
    environment = os.environ | {"BOUNDBENCH_CACHE": f"{folder}/cache", "LD_LIBRARY_PATH": path}
    command = [sys.executable, "-c", TRACK, json.dumps(codes)]
    return folder, json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def changed(found, environment=os.environ):
    return [
        name for name, (old, at, _) in found.items() if version_now(name, at, environment) != old
    ]


@pytest.mark.parametrize(("code", "name"), [*READS.items(), (LIBRARY, "lib/libmine.so")])
def test_a_change_to_what_was_read_is_noticed(tracked, code, name):
    folder, found = tracked
    if code not in found:
        pytest.skip("it needs Linux and a C compiler")
    assert changed(found[code]) == []
    file = folder / name
    if not file.exists():
        file.touch()
    before = file.stat()
    with file.open("r+b") as opened:
        opened.write(b"2")
    if name == "large":
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert changed(found[code])


@pytest.mark.parametrize(("code", "name"), VARIABLES.items())
def test_a_variable_that_is_set_later_is_noticed(tracked, code, name):
    found = tracked[1][code]
    assert (changed(found), changed(found, {name: "new"})) == ([], [f"variable {name}"])


def test_python_and_boundbench_itself_count(tracked):
    assert {"version of Python", "package boundbench", "package numpy"} <= tracked[1][""].keys()


def test_a_string_that_names_a_module_gives_no_variable_that_modules_settings():
    code = """
from boundbench.usercode.dependencies import DependencyTracker
tracker = DependencyTracker({"numpy": 1})
with tracker.tracking(["numpy"]):
    import numpy
found = tracker.take_new()
assert found["package numpy"].values and not found["variable numpy"].values
"""
    subprocess.run([sys.executable, "-c", code], check=True)
