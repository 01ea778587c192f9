"""Reading a report back."""

import re
from html.parser import HTMLParser

import numpy as np


class Page(HTMLParser):
    """Its tags, their attributes, its text, and its tables as rows of text."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.tables, self.text, self._in_cell = [], [], "", False
        self.title_block, self.figure_labels = {}, []
        self.words = ""  # the text without the style sheet, and with a space for each tag
        self._innermost = self._caption = ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self._innermost = tag
        if tag == "svg":
            self.figure_labels.append([])
        elif tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif tag in ("td", "th"):
            self.tables[-1][-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._innermost = ""
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        self.words += "" if self._innermost == "style" else f" {data}"
        if self._innermost == "text":
            self.figure_labels[-1].append(data)
        elif self._innermost == "dt":
            self._caption, self.title_block[data] = data, ""
        elif self._innermost == "dd":
            self.title_block[self._caption] = data
        if self._in_cell:
            self.tables[-1][-1][-1] += data

    def table(self, corner):
        """The first whose first cell is this."""
        return next(table for table in self.tables if table[0][0] == corner)

    def count(self, name):
        return sum(tag == name for tag, _ in self.tags)

    def points(self, style):
        """The vertices of each path of this class."""
        paths = [attrs["d"] for tag, attrs in self.tags if tag == "path" and attrs["class"] == style]
        return [np.array(re.findall(r"([\d.]+),([\d.]+)", path), float) for path in paths]
