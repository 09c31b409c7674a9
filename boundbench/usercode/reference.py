"""A name in a user's file or module, `mine.py:name` or `package.module:name`, and its import."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from importlib import import_module, invalidate_caches
from importlib.machinery import PathFinder
from importlib.util import decode_source, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from boundbench.errors import InputError, describe_error, unknown_name
from boundbench.support.cache import cache_folder
from boundbench.support.digest import digest
from boundbench.usercode.fingerprints import fingerprint_of_imports
from boundbench.usercode.installed import is_installed, is_users_module, place_of

_IN_FILE = re.compile(r"(.+?\.py)\s*(?::\s*([^:]*?)\s*(:.*)?)?", re.IGNORECASE | re.DOTALL)
_IN_MODULE = re.compile(r"\s*([\w.]+)\s*:\s*(\w+)\s*(:.*)?", re.DOTALL)

# A file is run once in a process for each version of it.
_EXECUTED: dict[tuple[Path, str], ModuleType] = {}
# For each folder, its modules that are out of sys.modules because another folder has their names.
_SET_ASIDE: dict[Path, dict[str, ModuleType]] = {}


@dataclass(frozen=True)
class UserCode:
    name: str
    module: str
    # `folders` are searched for modules, in order. They are the file's folder and its package's, or
    # the working folder.
    folders: tuple[Path, ...]
    # A file travels as text, so that all its runs use one version, on any host.
    file: Path | None = None
    source: str = ""
    # A hash of the text, and of the user's modules and the packages that it imports.
    version: str = ""

    def fingerprint(self) -> str:
        return digest(self.name, self.version)

    @contextmanager
    def in_use(self, what: str, kind: str, fits: Callable[[Any], bool]) -> Iterator[Any]:
        """Yield the named object, with its module and that module's neighbours importable."""
        with _importable(self.folders), _name_kept(self.module if self.file else None):
            try:
                module = self._execute(self.file) if self.file else import_module(self.module)
            except (Exception, SystemExit) as error:
                raise InputError(f"cannot import {what}: {describe_error(error)}") from error
            found = getattr(module, self.name, None)
            if not fits(found):
                known = [name for name, value in vars(module).items() if fits(value)]
                home = self.file.stem if self.file else self.module
                raise unknown_name(kind, self.name, known, f"It is not in {home}.")
            yield found

    def _execute(self, file: Path) -> ModuleType:
        """Run the file as a module under its own name, so that pickle can find its functions."""
        if module := _EXECUTED.get((file, self.version)):
            sys.modules[self.module] = module
            return module
        invalidate_caches()
        spec = spec_from_file_location(self.module, file.with_suffix(".py"))
        assert spec is not None
        module = sys.modules[self.module] = module_from_spec(spec)
        module.__file__ = str(file)
        version = digest(self.module, self.version)
        with _own_numba_cache(version) if "numba" in self.source else nullcontext():
            exec(compile(self.source, file, "exec"), vars(module))
        _EXECUTED[file, self.version] = module
        return module


def is_plug_in(module: object) -> bool:
    return any(module is each for each in _EXECUTED.values())


def split_reference(spelling: str, kind: str, word: str) -> tuple[UserCode, str] | None:
    """The code that `spelling` names, and what follows it from a second colon on, if anything."""
    in_file, in_module = _IN_FILE.fullmatch(spelling), _IN_MODULE.fullmatch(spelling)
    if in_module and not in_module[1].lower().endswith(".py"):
        module, name, tail = in_module.groups("")
        if not all(part.isidentifier() for part in (*module.split("."), name)):
            return None
        code = UserCode(name, module, (Path.cwd(),))
    elif in_file:
        place, name, tail = in_file.groups("")
        if not name.isidentifier():
            raise InputError(f"{spelling!r}: name a {kind} in a file as FILE.py:{word}")
        code = _in_file(place.strip(), name, kind)
    else:
        return None
    text = code.source if code.file else f"import {code.module}"
    # A relative import may reach any file of the package.
    imports = f"{text}\nimport {code.module}" if len(code.folders) > 1 else text
    found = [fingerprint_of_imports(imports, folder) for folder in code.folders]
    return replace(code, version=digest(text, found)), tail


def _in_file(place: str, name: str, kind: str) -> UserCode:
    file = Path(place).expanduser().absolute()
    try:
        source = decode_source(file.read_bytes())
    except (OSError, SyntaxError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"cannot read the {kind} file {place!r}: {cause}") from None
    parts, root = [file.stem], file.parent
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        parts, root = [root.name, *parts], root.parent
    if "." in file.stem or file.stem.startswith("__") or _would_hide(parts[0], root):
        own_name = f"boundbench_plugin_{digest(str(file))}"
        return UserCode(name, own_name, (file.parent,), file, source)
    return UserCode(name, ".".join(parts), tuple(dict.fromkeys([file.parent, root])), file, source)


def _would_hide(top: str, root: Path) -> bool:
    """Whether `top` is the name of a library, as for a file called random.py."""
    if top in sys.stdlib_module_names or (top in sys.modules and not is_users_module(top)):
        return True
    spec = PathFinder.find_spec(top, [entry for entry in sys.path if Path(entry) != root])
    places = [*(spec.submodule_search_locations or [spec.origin or ""])] if spec else []
    return any(is_installed(Path(place)) for place in places)


@contextmanager
def _name_kept(name: str | None) -> Iterator[None]:
    """Restore the entry `name` of sys.modules afterwards."""
    before = sys.modules.get(name or "")
    try:
        yield
    finally:
        if name and before:
            sys.modules[name] = before
        elif name:
            sys.modules.pop(name, None)


@contextmanager
def _importable(folders: tuple[Path, ...]) -> Iterator[None]:
    """Put `folders` first on the path, and keep old/helper.py apart from new/helper.py."""
    home = folders[0]
    clashes = {top for top in _names_in(home) if _is_from_elsewhere(top, home)}
    theirs = _taken_out(clashes)
    sys.modules.update(_SET_ASIDE.pop(home, {}) if clashes else {})
    sys.path[:0] = map(str, folders)
    try:
        yield
    finally:
        for folder in folders:
            with suppress(ValueError):
                sys.path.remove(str(folder))
        _SET_ASIDE[home] = _taken_out(clashes)
        sys.modules.update(theirs)


def _names_in(folder: Path) -> set[str]:
    try:
        return {path.name.partition(".")[0] for path in folder.iterdir()} & sys.modules.keys()
    except OSError:  # on another host, only the file itself is there
        return set()


def _is_from_elsewhere(top: str, folder: Path) -> bool:
    place = place_of(top)
    if top == "__main__" or place is None or not is_users_module(top):
        return False
    spec = PathFinder.find_spec(top, [str(folder)])
    return bool(spec and spec.has_location) and place.parent.resolve() != folder.resolve()


def _taken_out(tops: set[str]) -> dict[str, ModuleType]:
    names = [name for name in list(sys.modules) if name.partition(".")[0] in tops] if tops else []
    return {name: sys.modules.pop(name) for name in names}


@contextmanager
def _own_numba_cache(version: str) -> Iterator[None]:
    """Numba's cache notes a module's name, and the user may import this file under another."""
    import numba

    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder("plug-ins") / version)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = before
