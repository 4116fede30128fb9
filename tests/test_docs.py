"""The docs' examples run, and their references hold."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from radio_node.event_log import TABLES
from radio_node.phy.schemes import NAMES
from tests.harness import ROOT
from tne.planning.settings import CATALOGUE
from tools import reference

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    """Its blocks in order. `console` blocks are not run: they need a lab, or take minutes."""
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(kind, text) for kind, text in blocks if kind in ("sh", "python", "yaml") and "make " not in text]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "photo.jpg").write_bytes(bytes(2000))
    for kind, text in examples(page):
        # A block that starts with a file's name is that file, for the blocks after it.
        if named := re.match(r"# (\w+\.\w+)\n", text):
            (tmp_path / named[1]).write_text(text, encoding="utf-8")
            continue
        (tmp_path / "example").write_text(text, encoding="utf-8")
        command = {
            "sh": ["sh", "-e", "example"],
            "python": [sys.executable, "example"],
            "yaml": ["tne", "run", "--topology", "./example", "--duration", "2"],
        }[kind]
        result = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert result.returncode == 0, text + result.stderr


def test_the_references_are_those_of_the_declarations():
    stale = [
        path.name for path, text in reference.pages().items() if path.read_text(encoding="utf-8") != text
    ]
    assert stale == [], "run: python -m tools.reference"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_and_settings_that_a_page_names_exist(page):
    text = page.read_text(encoding="utf-8")
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), (name, anchor)
    sources = re.findall(r"`(\w+/[\w/]+\.py)`", text)
    assert [
        name for name in sources if not ((ROOT / name).exists() or any((ROOT / "radio_node").rglob(name)))
    ] == []
    groups = "|".join({key.partition(".")[0] for key in CATALOGUE})
    keys = re.findall(rf"`((?:{groups})\.(?!json|py)\w+)", text)
    assert [key for key in keys if key not in CATALOGUE] == []


def test_every_log_column_and_label_is_documented():
    words = set(re.findall(r"`(\w+)`", (ROOT / "docs/logs.md").read_text(encoding="utf-8")))
    columns = [column for table in TABLES.values() for column in table]
    labels = {
        label for column in columns for label in column.labels if label.islower() and label not in NAMES
    }
    assert all(f"`{name}`" in (ROOT / "docs/rates.md").read_text(encoding="utf-8") for name in NAMES)
    assert {*TABLES, *labels, *(column.name for column in columns)} - words == set()
