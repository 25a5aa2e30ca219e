"""Runs inside Pyodide: add bytecode to the runtime's archives, so that no reader waits for it to compile.

Only the modules that an answer needs are compiled. NumPy's wheel also loses its tests and type stubs.
"""

import py_compile
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory


def _bytecode(name: str, source: bytes) -> bytes:
    with TemporaryDirectory() as folder:
        path, compiled = Path(folder, "module.py"), Path(folder, "module.pyc")
        path.write_bytes(source)
        mode = py_compile.PycInvalidationMode.UNCHECKED_HASH
        py_compile.compile(str(path), str(compiled), name, doraise=True, invalidation_mode=mode)
        return compiled.read_bytes()


def _repack(archive: Path, home: str, loaded: set[str]) -> None:
    """`home` is where Python finds the archive's files, and `loaded` holds the paths that it has imported."""
    with zipfile.ZipFile(archive) as old:
        files = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as new:
        for name, content in files.items():
            if "/tests/" not in name and not name.endswith(".pyi"):
                new.writestr(name, content)
            if name.endswith(".py") and f"{home}/{name}" in loaded:
                path = Path(name)
                cached = path.parent / "__pycache__" / f"{path.stem}.{sys.implementation.cache_tag}.pyc"
                is_unpacked = archive.suffix == ".whl"  # in a zip, Python looks beside the source
                new.writestr(str(cached) if is_unpacked else f"{name}c", _bytecode(name, content))


def precompile(runtime: str) -> None:
    """Solve one setting, and compile what that imported."""
    import standins

    standins.install()
    import glue
    import numpy as np

    glue.wpmec.solve(glue.Setting().system(), glue.Setting().channels())
    loaded = {getattr(module, "__file__", None) or "" for module in list(sys.modules.values())}
    _repack(Path(runtime, "python_stdlib.zip"), str(Path(zipfile.__file__).parents[1]), loaded)
    _repack(next(Path(runtime).glob("numpy-*.whl")), str(Path(np.__file__).parents[1]), loaded)
