"""A zip file of XML parts, read within bounds: a small file may claim to hold any amount."""

from __future__ import annotations

import zipfile
from collections.abc import Collection, Iterator
from xml.parsers import expat

from ..cells import too_large

CHUNK = 1 << 16
DEEPEST = 100  # elements within elements
MOST_UNPACKED = 1 << 28
UNPACKED_ANYWAY, UNPACKED_PER_BYTE = 1 << 23, 100  # real sheets pack up to about 30 to 1
MOST_CELLS = 5_000_000
CELLS_ANYWAY, CELLS_PER_BYTE = 200_000, 20


class Element:
    """Its tag and the names of its attributes are without their namespaces."""

    __slots__ = ("attributes", "parent", "pieces", "tag")

    def __init__(self, tag: str, attributes: dict[str, str], parent: Element | None) -> None:
        self.tag, self.parent = tag.rpartition(":")[2], parent
        self.attributes = {name.rpartition(":")[2]: value for name, value in attributes.items()}
        self.pieces: list[str] = []

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def get(self, attribute: str, default: str = "") -> str:
        return self.attributes.get(attribute, default)

    def within(self, tag: str) -> Element | None:
        """The nearest element of this tag that holds it."""
        outer = self.parent
        while outer and outer.tag != tag:
            outer = outer.parent
        return outer


class Package:
    def __init__(self, archive: zipfile.ZipFile, size: int, name: str) -> None:
        self._archive, self.name = archive, name
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in archive.infolist()}
        self._bytes_left = min(UNPACKED_ANYWAY + UNPACKED_PER_BYTE * size, MOST_UNPACKED)
        self._cells_left = min(CELLS_ANYWAY + CELLS_PER_BYTE * size, MOST_CELLS)

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._parts

    def count_cells(self, count: int) -> None:
        """Before they are made."""
        self._cells_left -= count
        if self._cells_left < 0:
            raise too_large(self.name)

    def elements(self, part: str, with_text: Collection[str] = ()) -> Iterator[Element]:
        """Each as it ends. Those whose tags are `with_text` have all the text inside them."""
        entry = self._parts[part.lower()]
        self._bytes_left -= entry.file_size  # zipfile unpacks no more than this
        if self._bytes_left < 0:
            raise too_large(self.name)
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("no spreadsheet program packs its parts in this way")
        parser = _Parser(with_text)
        with self._archive.open(entry) as stream:
            while chunk := stream.read(max(CHUNK, parser.unparsed)):
                yield from parser.feed(chunk)
        yield from parser.feed(b"")


class _Parser:
    def __init__(self, with_text: Collection[str]) -> None:
        self._with_text, self._fed = with_text, 0
        self._open: list[Element] = []
        self._holders: list[Element] = []
        self._ended: list[Element] = []
        self._expat = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._text, self._refuse

    @property
    def unparsed(self) -> int:
        """Expat scans an unfinished tag again with each chunk, so the chunks must grow with it."""
        return self._fed - self._expat.CurrentByteIndex

    def feed(self, chunk: bytes) -> list[Element]:
        """An empty chunk is the end."""
        self._ended = []
        self._fed += len(chunk)
        self._expat.Parse(chunk, not chunk)
        return self._ended

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > DEEPEST:
            self._refuse()
        self._open.append(element := Element(tag, attributes, self._open[-1] if self._open else None))
        if element.tag in self._with_text:
            self._holders.append(element)
        elif element.tag in ("s", "tab", "line-break"):  # OpenDocument's white space
            self._text(" ")

    def _end(self, _tag: str) -> None:
        self._ended.append(element := self._open.pop())
        if element.tag in self._with_text:
            self._holders.pop()

    def _text(self, text: str) -> None:
        if self._holders:
            self._holders[-1].pieces.append(text)

    def _refuse(self, *_declaration: object) -> None:
        """No workbook has a document type, whose entities could grow without end, or nests so deeply."""
        raise ValueError("this is not the XML of a workbook")
