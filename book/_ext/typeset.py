"""``make pdf``: run LaTeX on the book, and fail on the faults that it only logs."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

# Debian's packages, each with a program or a TeX file that shows it to be installed.
PROGRAMS = {"latexmk": "latexmk", "texlive-latex-base": "lualatex"}
FILES = {
    "texlive-luatex": "luatexbase.sty",
    "texlive-latex-recommended": "unicode-math.sty",
    "texlive-latex-extra": "tabulary.sty",
    "fonts-texgyre": "texgyrepagella-regular.otf",
    "fonts-texgyre-math": "texgyrepagella-math.otf",
    "fonts-lmodern": "lmroman10-regular.otf",
    "fonts-dejavu-core": "DejaVuSansMono.ttf",
}
# How far a line may stick out into the margin, in points.
MAX_OVERHANG = 20


def missing_packages() -> list[str]:
    """The system packages that the PDF needs and this machine lacks."""
    missing = [
        package for package, program in PROGRAMS.items() if not shutil.which(program)
    ]
    return missing + [package for package, name in FILES.items() if not _tex_finds(name)]


def _tex_finds(name: str) -> bool:
    if not shutil.which("kpsewhich"):
        return False
    return subprocess.run(["kpsewhich", name], capture_output=True).returncode == 0


def faults(log: str) -> list[str]:
    """The log's lines about an error, a lost reference or glyph, or something cut off."""
    # After an error every reference is undefined, which would bury the cause.
    if errors := re.findall(r"^! .*|^l\.\d+ .*", log, re.MULTILINE):
        return errors
    fatal = re.compile(
        r"^Missing character|Warning: .*(undefined on input line|Float too large)"
    )
    overfull = re.compile(r"Overfull \\[hv]box \(([\d.]+)pt")
    return [
        line
        for line in log.splitlines()
        if fatal.search(line)
        or ((match := overfull.match(line)) and float(match[1]) > MAX_OVERHANG)
    ]


def main(argument: str) -> None:
    if argument == "--check-system":
        if missing := missing_packages():
            sys.exit(
                "The PDF needs more of TeX. On Debian or Ubuntu: "
                f"apt-get install {' '.join(missing)}"
            )
        return
    source = Path(argument)
    command = [
        "latexmk",
        "-norc",
        "-lualatex",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "-quiet",
    ]
    # TeX would otherwise fold the lines of its log.
    run = subprocess.run(
        ["env", "max_print_line=10000", *command, source.name], cwd=source.parent
    )
    log = source.with_suffix(".log")
    found = faults(log.read_text(errors="replace"))
    if found or run.returncode:
        sys.exit(
            "\n".join(
                [*found, f"The PDF is faulty. See {log}; line numbers refer to {source}."]
            )
        )


if __name__ == "__main__":
    main(sys.argv[1])
