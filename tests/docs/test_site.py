"""``mkdocs.yml`` and its hooks, on pages of our own. ``make site`` builds the real manual."""

import re

import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.exceptions import Abort

from tests.docs.pages import ROOT


@pytest.fixture
def built(tmp_path):
    """Builds a site of one page, and gives its HTML."""

    def html_of(markdown):
        docs, site = tmp_path / "docs", tmp_path / "site"
        docs.mkdir(exist_ok=True)
        (docs / "index.md").write_text(f"# Title\n\n{markdown}\n")
        folders = {"docs_dir": str(docs), "site_dir": str(site)}
        build(load_config(str(ROOT / "mkdocs.yml"), nav=["index.md"], **folders))
        return (site / "index.html").read_text()

    return html_of


def test_equations_become_mathml_and_nothing_comes_from_another_host(built):
    html = built("Both $a_i < b_i$ and `${NAME}` cost \\$1.\n\n$$\n\\frac{x}{\\{y\\}}\n$$")
    assert html.count("<math") == 2
    assert "<msub><mi>a</mi><mi>i</mi></msub><mo>&lt;</mo>" in html
    assert '<math display="block"><mfrac>' in html
    assert "<code>${NAME}</code> cost $1." in html
    assert not re.search(r'<(script|link|img)[^>]*(src|href)="(https?:)?//', html)


def test_what_is_written_for_github_reads_the_same(built, tmp_path):
    (tmp_path / "CITATION.cff").write_text("title: codaflow")
    table = "| option |\n|---|\n| `csv\\|json` |"
    html = built(f"## dv/v & depth\n\n[here](#dvv--depth), [cite](../CITATION.cff)\n\n{table}")
    assert "<code>csv|<wbr>json</code>" in html
    assert 'href="CITATION.cff"' in html
    assert (tmp_path / "site" / "CITATION.cff").is_file()


def test_a_page_outside_the_manual_may_link_back_into_it(built, tmp_path):
    (tmp_path / "CHANGELOG.md").write_text("# Changes\n\nSee [the manual](docs/index.md#title).")
    assert 'href="CHANGELOG.html"' in built("[Changes](../CHANGELOG.md)")
    assert 'href="index.html#title"' in (tmp_path / "site" / "CHANGELOG.html").read_text()


@pytest.mark.parametrize(
    ("markdown", "cause"),
    [
        ("[page](absent.md)", "absent.md"),
        ("[file](../absent.toml)", "absent.toml"),
        ("[heading](#absent)", "#absent"),
        (r"$\absent{x}$", "not valid TeX"),
        (r"$$\frac{x$$", "not valid TeX"),
        ("$x + y", "not closed"),
    ],
)
def test_a_mistake_fails_the_build(built, caplog, markdown, cause):
    with pytest.raises(Abort):
        built(markdown)
    assert cause in caplog.text
