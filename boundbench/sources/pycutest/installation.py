"""Find the user's CUTEst as pycutest finds it, and have pycutest build problems with it."""

import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from boundbench.errors import InputError
from boundbench.support.cache import cache_folder, locked
from boundbench.support.digest import digest, digest_of_files

_ADVICE = (
    "See https://jfowkes.github.io/pycutest/_build/html/install.html."
    " The default source, builtin, needs no installation."
)
_BUILD = "import pycutest, sys; pycutest.import_problem(sys.argv[1], drop_fixed_variables=False)"
_NEEDED = ("__init__.py", "*.so", "OUTSDIF.d")
_SEAL = "complete"


@dataclass(frozen=True)
class Installation:
    library: Path
    decoder: Path
    sif_folder: Path

    def stamp(self) -> object:
        """Changes when a problem must be built again."""
        files = [
            (path.stat().st_size, path.stat().st_mtime) for path in (self.library, self.decoder)
        ]
        return files, version("pycutest"), version("numpy"), sys.implementation.cache_tag


def find_installation() -> Installation:
    try:
        paths = _pycutest().system_paths
        found = paths.get_cutest_path(), paths.get_sifdecoder_path(), paths.get_mastsif_path()
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(f"the source pycutest needs CUTEst: {error} {_ADVICE}") from None
    if shutil.which("gfortran") is None:
        raise InputError(f"the source pycutest needs gfortran, which is not on PATH. {_ADVICE}")
    return Installation(*(Path(path).absolute() for path in found))


def decoded_size(installation: Installation, name: str, text: str) -> int:
    """The number of variables, by decoding alone."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / f"{name}.SIF").write_text(text, encoding="latin-1")
        _run(name, [str(installation.decoder), f"./{name}.SIF"], folder)
        try:
            return int((folder / "OUTSDIF.d").read_text(encoding="latin-1").split(maxsplit=1)[0])
        except (OSError, ValueError, IndexError):
            raise InputError(f"{name} could not be decoded") from None


@cache
def import_problem(name: str, text: str, key: str) -> Any:
    """pycutest's object for the SIF file `text`, with its fixed variables kept.

    pycutest changes directory while it builds, prints, and takes no lock. So each problem is
    built in another process, in a folder of its own, and sealed with a hash when it is whole.
    """
    folder = cache_folder("pycutest") / key
    with locked(folder):
        if not _is_intact(folder, name):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            (folder / f"{name}.SIF").write_text(text, encoding="latin-1")
            settings = {"MASTSIF": str(folder), "PYCUTEST_CACHE": str(folder)}
            _run(name, [sys.executable, "-c", _BUILD, name], folder, **settings)
            (folder / _SEAL).write_text(_contents(folder, name), encoding="ascii")
    spec = spec_from_file_location(f"boundbench_{key}", next(folder.glob(f"*/{name}/__init__.py")))
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return _pycutest().CUTEstProblem(module, key, drop_fixed_variables=False)


def _is_intact(folder: Path, name: str) -> bool:
    """Checked before loading, since a library that is cut short ends the process that loads it."""
    try:
        return (folder / _SEAL).read_bytes() == _contents(folder, name).encode()
    except OSError:
        return False


def _contents(folder: Path, name: str) -> str:
    """A hash of what loading a build reads."""
    files = sorted(file for needed in _NEEDED for file in folder.glob(f"*/{name}/{needed}"))
    return digest([file.name for file in files], digest_of_files(files))


def _pycutest() -> Any:
    """Imported late: the import itself fails without CUTEst."""
    search_path = list(sys.path)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the PYCUTEST_CACHE")
            import pycutest
    finally:
        sys.path[:] = search_path
    return pycutest


def _run(name: str, command: list[str], folder: Path, **settings: str) -> None:
    homes = {key: os.environ[key] for key in ("CUTEST", "SIFDECODE") if key in os.environ}
    environment = os.environ | {key: str(Path(homes[key]).absolute()) for key in homes} | settings
    done = subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        # The decoder explains on standard output; a traceback ends with its cause.
        lines = [line.strip() for line in done.stdout.splitlines() if "**" in line][:2]
        lines = lines or done.stderr.strip().splitlines()[-1:] or done.stdout.splitlines()[-1:]
        raise InputError(f"{name} could not be decoded and built: {' '.join(lines)}")
