"""Run the notebooks and store their outputs, so that they can be read without running them.

    python notebooks/refresh.py [NOTEBOOK ...]

Nothing is stored that differs from one run to the next, so a notebook changes only if its answers do.
"""

import base64
import io
import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

COLOURS = 64
"""Enough for a line plot, at a third of the size of full colour."""


def compact(picture: str) -> str:
    """A PNG in base 64, with few colours and without the version of the library that drew it."""
    stored = io.BytesIO()
    image = Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGB")
    image.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(stored, "PNG", optimize=True)
    return base64.b64encode(stored.getvalue()).decode()


def refresh(path: Path) -> None:
    book = nbformat.read(path, 4)
    NotebookClient(book, timeout=300, record_timing=False, coalesce_streams=True).execute()
    book.metadata.language_info = {"name": "python"}
    for output in (output for cell in book.cells for output in cell.get("outputs", [])):
        if "image/png" in output.get("data", {}):
            output.data["image/png"] = compact(output.data["image/png"])
    nbformat.write(book, path)


if __name__ == "__main__":
    os.environ.pop("MPLBACKEND", None)  # any other than the kernel's own would show no pictures
    for path in map(Path, sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb"))):
        refresh(path)
        print(f"{path.name}: {path.stat().st_size // 1000} kB")
