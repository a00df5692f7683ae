"""Run the notebooks and store their outputs, small: python figures/notebooks.py [NOTEBOOK ...]"""

import base64
import io
import os
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

HERE = Path(__file__).parent
WIDGET = "application/vnd.jupyter.widget-view+json"
COLOURS = 256  # enough for a chart, at a third of the size


def small(png: bytes) -> str:
    file = io.BytesIO()
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(file, "png", optimize=True)
    return base64.b64encode(file.getvalue()).decode()


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        options = {"record_timing": False, "store_widget_state": False, "coalesce_streams": True}
        NotebookClient(notebook, resources={"metadata": {"path": folder}}, **options).execute()
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        for data in (output.data for output in cell.get("outputs", []) if "data" in output):
            if data.pop(WIDGET, None):  # a panel lives only as long as its kernel, so a picture stands in for it
                data["image/png"] = small((HERE / "panel.png").read_bytes())
            elif data.get("text/html", "").startswith("<iframe"):  # the page of explore() has megabytes of scripts
                del data["text/html"]
            elif "image/png" in data:
                data["image/png"] = small(base64.b64decode(data["image/png"]))
    nbformat.write(notebook, path)
    print(f"Wrote {path}, {path.stat().st_size / 1000:.0f} kB")


os.environ.pop("MPLBACKEND", None)  # the pictures must go into the notebook
for name in sys.argv[1:] or sorted((HERE.parent / "notebooks").glob("*.ipynb")):
    refresh(Path(name))
