"""What can be checked on every page without running it."""

import json
import re
import shlex
import tomllib
from importlib.metadata import version
from urllib.parse import unquote

import pytest
import yaml

from codaflow.config import Config
from codaflow.core.matching.coda import default_coda
from tests.docs.pages import PAGES, ROOT, blocks, prose, reads_as
from tools.docs import commands, settings
from tools.docs.pages import GENERATORS, current_text
from tools.docs.website.like_github import github_anchor

every_page = pytest.mark.parametrize("page", PAGES)


def links(page):
    """The local ones, as a path and an anchor."""
    for target in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if "://" not in target:
            file, _, anchor = unquote(target).partition("#")
            yield ((ROOT / page).parent / file if file else ROOT / page).resolve(), anchor


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return set(map(github_anchor, headings))


def calls(page, program):
    """The words after ``program``, wherever the page shows it being called."""
    lines = [line for b in blocks(page) if b.language == "sh" for line in b.text.splitlines()]
    for line in lines + re.findall(r"`([^`\n]+)`", prose(page)):
        if line.startswith(f"{program} "):
            yield [word.strip("[]") for word in shlex.split(line, comments=True)[1:]]


@pytest.mark.parametrize("page", GENERATORS, ids=lambda page: page.name)
def test_the_reference_is_that_of_todays_code(page):
    assert page.read_text() == current_text(page), "Run `make docs`."


@every_page
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path), f"{path.name}#{anchor}"


def test_the_readme_leads_to_the_overview_and_that_to_every_page():
    overview = (ROOT / "docs/index.md").resolve()
    assert overview in {path for path, _ in links("README.md")}
    linked = {overview} | {path for path, _ in links("docs/index.md")}
    assert [page for page in PAGES[1:] if (ROOT / page).resolve() not in linked] == []


@every_page
def test_commands_and_their_options_exist(page):
    known = dict(commands.commands())
    for words in calls(page, "codaflow"):
        call = " ".join(["codaflow", *words, ""])
        meant = [one for name, one in known.items() if call.startswith(f"{name} ")]
        is_group = any(name.startswith(call) for name in known)
        assert meant or is_group or words in (["--help"], ["--version"]), call
        for command in meant:
            flags = {flag for one in command.params for flag in one.opts + one.secondary_opts}
            assert {word for word in words if word.startswith("--")} <= flags | {"--help"}, call
    targets = re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text())
    assert {words[0] for words in calls(page, "make")} <= set(targets)


@every_page
def test_settings_named_in_the_text_exist(page):
    keys = {name: set(fields) for name, _, fields in settings.sections() if name}
    for section, key in re.findall(r"`([\w.]+)\.(\w+)`", prose(page)):
        is_file = key in ("csv", "html", "json", "md", "png", "py", "xml")
        assert section not in keys or is_file or key in keys[section], f"{section}.{key}"


@every_page
def test_blocks_of_settings_and_data_are_valid(page):
    least = {"source": {"path": "data"}, "bands": {"low": {"range": [0.1, 1.0]}}}
    for block in blocks(page):
        if block.language == "toml":
            Config.model_validate(least | tomllib.loads(block.text))
        elif block.language == "json":
            json.loads(block.text)


def test_the_table_of_default_codas_is_that_of_the_code():
    rows = re.findall(r"(?m)^\| ([\d.]+)-([\d.]+) Hz \| (.*) \|$", prose("docs/choosing.md"))
    assert rows
    for low, high, cells in rows:
        codas = (default_coda((float(low), float(high)), km, 1.0) for km in (None, 5, 20, 50))
        assert cells == " | ".join(f"{start:g}-{end:g} s" for start, end in codas)


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == version("codaflow")


def test_shown_output_may_differ_only_in_its_last_digit():
    assert reads_as("dv/v +0.034 % on ...", " dv/v  +0.035 % on Monday")
    assert not reads_as("dv/v +0.034 %", "dv/v +0.036 %")
    assert not reads_as("dv/v +0.034 %", "dv/v -0.034 %")
    assert not reads_as("36 of 36 kept", "35 of 36 kept")
