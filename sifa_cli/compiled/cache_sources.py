"""A digest of all the source that a kernel can depend on.

Compiled code holds copies of the functions, constants and types that it uses from other modules.
numba's own cache looks only at the kernel's file, and so serves stale code after an edit elsewhere.
"""

import ast
import functools
import hashlib
import re
import sys
from importlib.util import resolve_name
from pathlib import Path

_OWN_PACKAGE = __name__.partition(".")[0]
# These shape all compiled code, and are imported only when there is some to compile.
_COMPILER_FILES = ("linking.py", "lowering.py", "shortcuts.py")
# Only these statements are parsed, since whole files would cost a twentieth of the start-up.
_IMPORT = re.compile(rb"^(?:from [\w.]+ )?import (?:\([^)]*\)|.*(?:\\\n.*)*)", re.MULTILINE)


def source_digest(module: str) -> str | None:
    """Of `module` and all that it imports, at any remove, from its package or from sifa.

    Paths and times play no part. None when some of that source cannot be read.
    """
    packages = {_OWN_PACKAGE, module.partition(".")[0]}
    digests: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name in digests or name not in sys.modules or name.partition(".")[0] not in packages:
            continue
        loaded = sys.modules[name]
        if hasattr(loaded, "__path__") and not getattr(loaded, "__file__", None):
            continue  # a namespace package has no source
        try:
            path = Path(loaded.__file__ or "")
            digests[name], imports = _read(path, loaded.__package__, path.stat().st_mtime_ns)
        except (AttributeError, OSError, SyntaxError, ValueError):
            return None
        waiting.extend(imports)
    if not digests:
        return None
    try:
        digests[""] = _compiler_digest()
    except OSError:
        return None
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()


@functools.cache
def _compiler_digest() -> bytes:
    sources = (Path(__file__).with_name(name).read_bytes() for name in _COMPILER_FILES)
    return hashlib.sha256(b"".join(sources)).digest()


@functools.cache
def _read(path: Path, package: str | None, _modified: int) -> tuple[bytes, tuple[str, ...]]:
    """The file's digest, and the names that its top-level imports may give to modules."""
    source = path.read_bytes()
    names: list[str] = []
    for statement in ast.parse(b"\n".join(_IMPORT.findall(source))).body:
        if isinstance(statement, ast.Import):
            names.extend(alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            base = resolve_name("." * statement.level + (statement.module or ""), package)
            names.extend([base, *(f"{base}.{alias.name}" for alias in statement.names)])
    return hashlib.sha256(source).digest(), tuple(names)
