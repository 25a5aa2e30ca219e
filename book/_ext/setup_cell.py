def set_up(repository: str, commit: str) -> None:
    """Fetch what a downloaded chapter lacks. In a checkout, or on Binder, do nothing."""
    import importlib.util
    import shutil
    import subprocess
    import sys
    import tempfile

    def found(name: str) -> bool:  # a bare folder of that name has no origin
        return bool(getattr(importlib.util.find_spec(name), "origin", None))

    def run(*command: str) -> subprocess.CompletedProcess[str]:
        step = subprocess.run(command, cwd=clone, capture_output=True, text=True)
        if step.returncode:
            raise RuntimeError(f"`{' '.join(command)}` failed:\n{step.stderr}")
        return step

    def installed() -> dict[str, str]:
        lines = run(*pip, "list", "--format=freeze").stdout.lower().split()
        return dict(line.split("==", 1) for line in lines)

    if found("wpmec") and found("booktools"):
        return
    if not repository:
        raise ImportError(
            "In the book's repository, run `pip install distributed h5py pandas .`, "
            "and then copy book/booktools.py here."
        )
    print(f"Installing from {repository}. This takes a minute or so.")
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    wanted = ["distributed", "h5py>=3.11", "pandas>=2.2.2"]  # the first for NumPy 2
    if not found("wpmec"):
        wanted.append(".")
    with tempfile.TemporaryDirectory() as clone:
        run("git", "init")
        run("git", "fetch", "--depth=1", repository, commit)
        run("git", "checkout", "FETCH_HEAD")
        before = installed()
        step = run(*pip, "install", "--no-warn-script-location", *wanted)
        after = installed()
        shutil.copy(f"{clone}/book/booktools.py", ".")

    print("Added:", ", ".join(sorted(after.keys() - before.keys())) or "nothing")
    replaced = [name for name in before if before[name] != after.get(name)]
    for name in replaced:
        print(f"Replaced: {name} {before[name]} by {after.get(name)}")
    if "numpy" in replaced:
        print("If another package now fails to import, upgrade it for this NumPy.")
    print(step.stderr, end="")  # pip names here the packages whose needs are no longer met
    importlib.invalidate_caches()
    if replaced or not all(map(found, ["wpmec", "distributed", "h5py", "pandas"])):
        raise RuntimeError("Installed. Now restart the kernel, and run the chapter again.")


set_up(repository="", commit="")
