"""Turn README.md and docs/*.md into HTML that a browser reads offline. The pages keep their places."""

import posixpath
import re
from collections.abc import Iterator
from html import escape
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

HOME, REFERENCE, STYLE = "README.md", "docs/algorithms.md", "manual.css"
MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])
HEAD = '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'


def built_name(source: str) -> str:
    return "index.html" if source == HOME else re.sub(r"\.md$", ".html", source)


def plain(inline: Token) -> str:
    return "".join(child.content for child in inline.children if child.type in ("text", "code_inline"))


class Page:
    """One Markdown file, with anchors on its headings and its links turned to the built pages."""

    def __init__(self, root: Path, source: str) -> None:
        self.source = source
        self.tokens = MARKDOWN.parse((root / source).read_text(encoding="utf-8"))
        self.headings = list(self._anchor_headings())
        self.targets = list(self._turn_links())
        self.title = self.headings[0][1] if self.headings else Path(source).stem

    def _anchor_headings(self) -> Iterator[tuple[str, str, str]]:
        """Each heading's tag, text and anchor, which is the one that GitHub gives it."""
        taken = set()
        for token, inline in zip(self.tokens, self.tokens[1:]):
            if token.type == "heading_open":
                anchor = stem = re.sub(r"[^\w\- ]", "", plain(inline).lower()).replace(" ", "-")
                repeat = 0
                while anchor in taken:
                    repeat += 1
                    anchor = f"{stem}-{repeat}"
                taken.add(anchor)
                token.attrSet("id", anchor)
                yield token.tag, plain(inline), anchor

    def _turn_links(self) -> Iterator[str]:
        """The files that the page links to or shows, from the root."""
        for token in (child for block in self.tokens for child in block.children or ()):
            attribute = {"link_open": "href", "image": "src"}.get(token.type)
            url = urlsplit(token.attrGet(attribute) if attribute else "")
            if url.path and not url.scheme and not url.netloc:
                target = posixpath.normpath(posixpath.join(posixpath.dirname(self.source), unquote(url.path)))
                token.attrSet(attribute, url._replace(path=self.link_to(target)).geturl())
                yield target

    def link_to(self, target: str) -> str:
        return quote(posixpath.relpath(built_name(target), posixpath.dirname(self.source) or "."))

    def _navigation(self, pages: list["Page"]) -> Iterator[str]:
        for page in pages:
            current = ' aria-current="page"' if page is self else ""
            yield f'<a href="{self.link_to(page.source)}"{current}>{escape(page.title)}</a>'
            for tag, text, anchor in self.headings if page is self else ():
                if tag == "h2":
                    yield f'<a class="section" href="#{anchor}">{escape(text)}</a>'

    def html(self, pages: list["Page"]) -> str:
        title = "fracinv manual" if self.source == HOME else f"{escape(self.title)} - fracinv manual"
        navigation = "\n".join(self._navigation(pages))
        return (
            f'{HEAD}<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<title>{title}</title>\n<link rel="stylesheet" href="{self.link_to(STYLE)}">\n'
            f"<main>\n{MARKDOWN.renderer.render(self.tokens, MARKDOWN.options, {})}</main>\n"
            f"<nav>\n{navigation}\n</nav>\n</html>\n"
        )


def help_pages(reference: Page) -> Iterator[tuple[str, str]]:
    """What the Help buttons open: a page for each algorithm, which forwards to its section."""
    anchor = ""
    for token in reference.tokens:
        if token.type == "heading_open":
            anchor = token.attrGet("id")
        elif named := re.fullmatch(r"`fracinv:(\w+)`", token.content):
            url = f"../{built_name(reference.source)}#{anchor}"
            yield (
                f"help/{named[1]}.html",
                f'{HEAD}<meta http-equiv="refresh" content="0; url={url}">\n<title>fracinv manual</title>\n'
                f'<a href="{url}">Open the manual</a>\n</html>\n',
            )


def manual_files(root: Path) -> dict[str, bytes]:
    """Every file of the manual, by its path within it."""
    sources = [HOME, *sorted(path.relative_to(root).as_posix() for path in (root / "docs").rglob("*.md"))]
    pages = {source: Page(root, source) for source in sources}
    # The README's table of pages gives their order. It comes after its prose, so a page's last mention counts.
    place = {target: i for i, target in enumerate([HOME, *pages[HOME].targets])}
    ordered = sorted(pages.values(), key=lambda page: place.get(page.source, float("inf")))
    texts = {built_name(page.source): page.html(ordered) for page in ordered} | dict(help_pages(pages[REFERENCE]))
    files = {name: text.encode() for name, text in texts.items()}
    for target in {target for page in ordered for target in page.targets} - set(pages):
        if (root / target).is_file() and not target.startswith(("../", "/")):
            files[target] = (root / target).read_bytes()
    return {**files, STYLE: Path(__file__).with_name(STYLE).read_bytes()}
