"""The manual in the ZIP, and the ways to it."""

import zipfile
from html.parser import HTMLParser
from importlib import import_module
from pathlib import Path, PureWindowsPath
from unittest.mock import Mock
from urllib.parse import unquote, urlsplit

import pytest
from dialogs import Browser, dialog_of
from fracinv import classFactory
from fracinv.algorithms.framework import manual
from fracinv.fracinv_plugin.provider import ALGORITHMS
from gis import ROOT
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtWidgets import QDialogButtonBox, QMenu


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.links, self.headings, self.tags, self.forward, self._anchor = [], {}, set(), None, None
        self.feed(html.read_text(encoding="utf-8") if isinstance(html, Path) else html.decode())

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.links += [attributes[name] for name in ("href", "src") if name in attributes]
        self._anchor = attributes.get("id")
        if self._anchor:
            self.headings[self._anchor] = ""
        if attributes.get("http-equiv") == "refresh":
            self.forward = attributes["content"].partition("url=")[2]

    def handle_data(self, text):
        if self._anchor:
            self.headings[self._anchor] += text.strip()


def tool(name):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "tools")
        return import_module(name)


@pytest.fixture(scope="module")
def unzipped(tmp_path_factory):
    """The plugin as QGIS installs it, less the downloaded packages."""
    folder, build = tmp_path_factory.mktemp("plugins") / "Gänge 岩 #1 50%", tool("build_zip")
    build.write_zip(folder.parent / "fracinv.zip", build.own_files())
    with zipfile.ZipFile(folder.parent / "fracinv.zip") as archive:
        archive.extractall(folder)
    return folder / "fracinv"


@pytest.fixture
def installed(unzipped, monkeypatch):
    monkeypatch.setattr(manual, "ROOT", unzipped)
    return unzipped


def test_the_manual_has_every_page_and_no_dead_link(unzipped):
    pages = {path.resolve(): Page(path) for path in unzipped.rglob("*.html")}
    assert len(pages) == 1 + len(list((ROOT / "docs").rglob("*.md"))) + len(ALGORITHMS)
    assert not list(unzipped.rglob("*.md"))
    dead = []
    for path, page in pages.items():
        for url in (url for url in map(urlsplit, page.links) if not url.scheme):
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            anchors = pages[target].headings if target in pages else {}
            if not target.is_file() or (url.fragment and unquote(url.fragment) not in anchors):
                dead.append(f"{path.name}: {url.geturl()}")
    assert not dead


def test_markdown_is_converted_as_github_shows_it(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "README.md").write_text("# Home\n[a](docs/algorithms.md#x) [b](https://example.org/b.md)\n")
    (tmp_path / "docs/a b.png").write_bytes(b"picture")
    (tmp_path / "docs/algorithms.md").write_text(
        "# What `sd` means: S1/S2\n## Größe\n## Größe\n```sh\n# no heading\n```\n"
        "| a |\n|---|\n| [home](../README.md) ![](a%20b.png) |\n",
        encoding="utf-8",
    )
    files = tool("build_manual").manual_files(tmp_path)
    page = Page(files["docs/algorithms.html"])
    assert list(page.headings) == ["what-sd-means-s1s2", "größe", "größe-1"] and {"table", "pre"} <= page.tags
    assert page.links[1:3] == ["../index.html", "a%20b.png"] and files["docs/a b.png"] == b"picture"
    assert Page(files["index.html"]).links[1:3] == ["docs/algorithms.html#x", "https://example.org/b.md"]


@pytest.mark.parametrize("kind", ALGORITHMS, ids=lambda kind: kind.key)
def test_the_help_button_opens_the_algorithms_section(plugin, installed, kind):
    with dialog_of(kind.key) as dialog, Browser() as opened:
        dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).click()
    (path,) = [Path(url.toLocalFile()) for url in opened]
    assert path.is_relative_to(installed)
    target, anchor = Page(path).forward.split("#")
    assert Page(path.parent / target).headings[anchor] == kind.title


def test_a_windows_path_makes_a_file_url(monkeypatch):
    class Installed(PureWindowsPath):
        def is_file(self):
            return True

    monkeypatch.setattr(manual, "ROOT", Installed(r"C:\Users\Zoë B\fracinv"))
    assert manual.algorithm_url("fitplanes") == "file:///C:/Users/Zo%C3%AB%20B/fracinv/manual/help/fitplanes.html"


def test_a_checkout_opens_the_markdown(plugin):
    url = plugin.provider.algorithm("fitplanes").helpUrl()
    assert Path(QUrl(url).toLocalFile()).samefile(ROOT / "docs/algorithms.md")


def test_the_help_menu_has_the_manual_while_the_plugin_is_loaded(qgis_app, installed, monkeypatch):
    menu, plugin = QMenu(), classFactory(None)
    monkeypatch.setattr("qgis.utils.iface", Mock(pluginHelpMenu=lambda: menu))
    monkeypatch.setattr(plugin, "initProcessing", Mock())  # the other tests' provider stays
    plugin.initGui()
    with Browser() as opened:
        menu.actions()[0].trigger()
    plugin.unload()
    assert [Path(url.toLocalFile()) for url in opened] == [installed / "manual/index.html"] and menu.isEmpty()
