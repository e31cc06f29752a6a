"""Turns ``$...$`` and ``$$...$$`` into MathML, which browsers show without a script."""

import re

from markdown import Extension, Markdown
from markdown.inlinepatterns import InlineProcessor
from math_core import LatexError, LatexToMathML
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError

# The last choice is a dollar sign without a partner.
_EQUATION = r"(?<!\\)(?:\$\$(?P<display>[^$]+)\$\$|\$(?P<inline>[^$]+)\$|\$)"
_PRIORITY = 185  # after code spans, and before backslashes and underscores are read as Markdown


class _Equation(InlineProcessor):
    def handleMatch(self, match: re.Match[str], paragraph: str) -> tuple[str, int, int]:
        tex = match["display"] or match["inline"]
        if not tex:
            raise PluginError(f"An equation is not closed. Write \\$ for a dollar in: {paragraph}")
        converter = LatexToMathML(fancy_error=False)
        try:
            mathml = converter.convert_with_local_state(tex, displaystyle=bool(match["display"]))
        except LatexError as error:
            raise PluginError(f"The equation {match[0]} is not valid TeX: {error}") from error
        return self.md.htmlStash.store(mathml), match.start(), match.end()


class _Equations(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.ESCAPED_CHARS.append("$")
        md.inlinePatterns.register(_Equation(_EQUATION, md), "equation", _PRIORITY)


def on_config(config: MkDocsConfig) -> None:
    config.markdown_extensions.append(_Equations())
