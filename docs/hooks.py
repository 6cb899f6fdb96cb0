"""Brings the README, and the files outside docs/ that pages link to, into the site."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", "CONTRIBUTING.md"]


def on_files(files, config):
    text = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    for name in {*PAGES, "LICENSE", "CITATION.cff", *re.findall(r"\]\(\.\./([^)#]+)", text)}:
        if (ROOT / name).is_file():  # a link to any other is reported as broken
            files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))


def on_page_markdown(markdown, **_):
    return re.sub(r"\]\((docs/|\.\./)", "](", markdown)
