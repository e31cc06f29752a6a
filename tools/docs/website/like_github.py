"""The pages are written for GitHub. This makes them read the same on the site."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

_LINK_OUT_OF_DOCS = re.compile(r"\]\(\.\./([^)#\s]+)")
_TABLE_CELL = re.compile(r"(?s)<td\b.*?</td>")


def github_anchor(heading: str, separator: str = "-") -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", separator)


def on_config(config: MkDocsConfig) -> None:
    config.mdx_configs.setdefault("toc", {})["slugify"] = github_anchor


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the repository's files that pages link to, such as ``../CITATION.cff``."""
    root = Path(config.docs_dir).parent
    pages = files.documentation_pages()
    linked = {name for page in pages for name in _LINK_OUT_OF_DOCS.findall(page.content_string)}
    for name in sorted(linked):
        if (root / name).is_file():
            file = File.generated(config, name, abs_src_path=str(root / name))
            file.inclusion = InclusionLevel.NOT_IN_NAV
            files.append(file)


def on_page_markdown(markdown: str, **_: object) -> str:
    """On the site, the repository's files and the pages share one folder."""
    return _LINK_OUT_OF_DOCS.sub(r"](\1", markdown).replace("](docs/", "](")


def on_page_content(html: str, **_: object) -> str:
    """GitHub needs a backslash before a bar in a table, even in code. MkDocs would show it.

    A line may break after the bar, or a long list of choices would widen its table.
    """
    return _TABLE_CELL.sub(lambda cell: cell[0].replace(r"\|", "|<wbr>"), html)
