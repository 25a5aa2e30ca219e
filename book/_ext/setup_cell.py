def set_up(repository: str, commit: str) -> None:
    """Fetch what a downloaded chapter lacks. In a copy of the repository, or on Binder, do nothing."""
    import importlib.util
    import shutil
    import subprocess
    import sys
    import tempfile

    def found(name: str) -> bool:  # a bare folder of that name has no origin
        return bool(getattr(importlib.util.find_spec(name), "origin", None))

    if found("wpmec") and found("booktools"):
        return
    install = "pip install distributed h5py pandas" + ("" if found("wpmec") else " .")
    if not repository:
        raise ImportError(
            f"In the book's repository, run `{install}`. Then copy book/booktools.py here."
        )
    print(f"Installing from {repository}. This takes a minute or so.")
    with tempfile.TemporaryDirectory() as clone:
        for command in (
            ["git", "init"],
            ["git", "fetch", "--depth=1", repository, commit],
            ["git", "checkout", "FETCH_HEAD"],
            [sys.executable, "-m", *install.split()],
        ):
            step = subprocess.run(command, cwd=clone, capture_output=True, text=True)
            if step.returncode:
                raise RuntimeError(f"`{' '.join(command)}` failed:\n{step.stderr}")
        shutil.copy(f"{clone}/book/booktools.py", ".")
    importlib.invalidate_caches()


set_up(repository="", commit="")
