"""Print pip constraints that hold each dependency of pyproject.toml at its lower bound."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"]:
    if not re.fullmatch(r"[\w.-]+>=[\d.]+", requirement):
        sys.exit(f"{requirement!r} is not of the form name>=version")
    print(requirement.replace(">=", "=="))
