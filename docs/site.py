"""MkDocs hooks: the README becomes the site's first page, and the public names get a page from their docstrings."""

import re
from pathlib import Path

from mkdocs.structure.files import File

import pipeline

ROOT = Path(__file__).parent.parent


def on_files(files, config):
    readme = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=_without_links_to_code(readme, outside="")))
    files.append(File.generated(config, "reference.md", content=_reference()))
    for picture in (ROOT / "figures").glob("*.png"):
        files.append(File.generated(config, f"figures/{picture.name}", abs_src_path=str(picture)))
    return files


def on_page_markdown(markdown, **_):
    return _without_links_to_code(re.sub(r"\.\./(figures/\w+\.png)", r"\1", markdown), outside=r"\.\./")


def _without_links_to_code(text, outside):
    """The site holds no files of the repository but pictures, so a link to one becomes its words."""
    folders = r"(?:benchmarks|data|figures|notebooks|pipeline|tests)"
    return re.sub(rf"(?<!!)\[([^\]]+)\]\({outside}{folders}(?:/[^)]*)?\)", r"\1", text)


def _reference():
    """Of a class, only the members that the architecture page lists as public are shown."""
    promised = (ROOT / "docs" / "architecture.md").read_text("utf-8").partition("## The public interface")[2]
    members = sorted(set(re.findall(r"`\.(\w+)", promised)))
    options = f"    options:\n      filters: ['^({'|'.join(members)})$']\n"
    names = [name for name in sorted(pipeline.__all__, key=str.casefold) if name not in ("plots", "__version__")]
    blocks = [f"::: pipeline.{name}\n{options}" for name in names]
    plots = [f"::: pipeline.plots.{name}\n    options:\n      heading_level: 3\n" for name in pipeline.plots.__all__]
    return "\n".join(["# Reference\n\nEvery name of `import eosn`.\n", *blocks, "## plots\n", *plots])
