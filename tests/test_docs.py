"""The manual against the code."""

import re
import runpy
from pathlib import Path

import pytest

from ledd.board_file.reader import load
from ledd.cli import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def test_the_settings_page_is_up_to_date():
    made = runpy.run_path(ROOT / "tools/make_settings_page.py")["page"]()
    assert (ROOT / "docs/settings.md").read_text() == made, "run `make docs`"


def test_every_setting_is_on_the_settings_page():
    from ledd.settings.board import Board

    page, schema = (ROOT / "docs/settings.md").read_text(), Board.model_json_schema()
    keys = {key for table in [schema, *schema["$defs"].values()] for key in table.get("properties", ())}
    assert [key for key in keys if not re.search(rf"`\[?{key}[`.\]]", page)] == []


def test_every_command_is_in_the_reference():
    page = (ROOT / "docs/commands.md").read_text()
    assert [name for name in COMMANDS if f"`ledd {name}" not in page] == []


def test_the_board_file_page_is_one_valid_board(folder):
    (folder / "board.toml").write_text("\n".join(blocks(ROOT / "docs/board-file.md", "toml")))
    assert load(folder / "board.toml").lights


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
