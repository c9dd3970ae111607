"""The explorer without a socket, and its pages as data."""

import asyncio
import csv
import io
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass, field
from html.parser import HTMLParser

import httpx

from onwing.explorer.app import create_app
from onwing.explorer.hosts import Hosts
from onwing.explorer.published import Published
from onwing.explorer.writers import Writers
from tasks.runtime.project import Project


@dataclass
class Table:
    """`rows` hold each cell's text by its heading. `links` are those of the headings and the foot, by their text."""

    headings: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    links: dict = field(default_factory=dict)


class Page(HTMLParser):
    """`tables` go by their titles. `links` are pairs of text and address."""

    def __init__(self, response):
        super().__init__()
        self.response, self.status, self.url = response, response.status_code, response.url
        self.tables, self.links, self.tags, self.text = {}, [], set(), ""
        self._opened, self._title, self._card_links, self._cells = {}, "", {}, []
        self.feed(response.text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._opened[tag] = (len(self.text), dict(attributes))
        if tag == "table":
            self.tables[self._title] = Table(links=self._card_links)

    def handle_data(self, data):
        if "script" not in self._opened:
            self.text += data

    def handle_endtag(self, tag):
        start, attributes = self._opened.pop(tag, (len(self.text), {}))
        text = " ".join(self.text[start:].split())
        if tag == "h3":
            self._title, self._card_links = text, {}
        elif tag == "a":
            self.links.append((text, attributes["href"]))
            if "td" not in self._opened:
                self._card_links.setdefault(text, self.url.join(attributes["href"]))
        elif tag == "th":
            self.tables[self._title].headings.append(text)
        elif tag == "td":
            self._cells.append(text)
        elif tag == "tr" and self._cells:
            table = self.tables[self._title]
            table.rows.append(dict(zip(table.headings, self._cells, strict=True)))
            self._cells = []

    def link(self, text):
        return next(address for shown, address in self.links if shown == text)

    def says(self, words):
        return words in " ".join(self.text.split())


class Explorer:
    def __init__(self, project, writers=None):
        self.published = Published(Project.at(project.root))
        self.writers = writers or Writers(Hosts())
        self.app = create_app(self.published, self.writers)

    def ask(self, address, method="GET", **options):
        async def send():
            transport = httpx.ASGITransport(self.app)
            async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1:4300") as client:
                return await client.request(method, address, **options)

        return asyncio.run(send())

    def page(self, address, status=200, **query):
        page = Page(self.ask(address, params=query or None))
        assert page.status == status, (str(address), page.text[:300])
        return page

    def download(self, address):
        response = self.ask(address)
        assert response.headers["content-type"].startswith("text/csv"), address
        return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"), newline="")))


@contextmanager
def exploring(project):
    command = [sys.executable, "-m", "onwing", "explore", project.root, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
        finally:
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=30)
    assert (process.returncode, said) == (130, ("", ""))


def crawl(explorer, most_of_a_kind):
    """Follows links from the first screen, a few of each kind. Every one must lead to a page."""
    waiting, followed, pages = ["/"], {}, {}
    while waiting:
        address = waiting.pop(0)
        pages[address] = page = explorer.page(address)
        for target in [target for _, target in page.links if re.match("/(?!proposals/).", target)]:
            folders = target.split("/")[1:]
            kind = (*folders[: 2 if folders[0] in ("records", "sections") else 1], len(folders), "?" in target)
            kind += (target.rpartition("-")[0],) if folders[0] == "alerts" else ()
            same = followed.setdefault(tuple(str(piece).partition("?")[0] for piece in kind), set())
            if target not in same and len(same) < most_of_a_kind:
                same.add(target)
                waiting.append(target)
    return pages
