"""Copy the stored Figure 1 of the results chapter to the file that the README shows."""

import base64
import json
from pathlib import Path

ROOT = Path(__file__).parents[2]
TARGET = ROOT / "docs" / "figure-1.png"


def stored_figure() -> bytes:
    cells = json.loads((ROOT / "book" / "results.ipynb").read_text(encoding="utf-8"))[
        "cells"
    ]
    (cell,) = (cell for cell in cells if "fig-paper-1" in json.dumps(cell["metadata"]))
    return base64.b64decode("".join(cell["outputs"][0]["data"]["image/png"]))


if __name__ == "__main__":
    TARGET.write_bytes(stored_figure())
