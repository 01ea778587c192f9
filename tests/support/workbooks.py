"""Workbooks as Excel and LibreOffice lay them out, from rows of cells."""

import zipfile
from dataclasses import dataclass, field
from xml.sax.saxutils import escape, quoteattr

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = "http://schemas.openxmlformats.org/package/2006"
OASIS = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text", "style")
)


@dataclass
class Shown:
    """A number with Excel's format for it, and how that shows it."""

    value: float
    code: str
    text: str = ""


def percent(fraction):
    return Shown(fraction, "0.00%", f"{fraction:.2%}")


@dataclass
class Sheet:
    """A merge is the first line and column, from 1, and how many of each it spans. None is an empty cell."""

    title: str
    rows: list
    hidden: bool = False
    merges: list = field(default_factory=list)
    hidden_lines: tuple = ()


def write_workbook(path, *sheets):
    return write_zip(path, ods_parts(sheets) if str(path).endswith(".ods") else xlsx_parts(sheets))


def write_zip(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text, zipfile.ZIP_STORED if name == "mimetype" else zipfile.ZIP_DEFLATED)
    return str(path)


def xlsx_parts(sheets):
    texts, codes, parts = {}, {"General": 0}, {}

    def place(line, column):
        return f"{chr(64 + column)}{line}"

    def cell(line, column, value):
        if isinstance(value, str):
            return f'<c r="{place(line, column)}" t="s"><v>{texts.setdefault(value, len(texts))}</v></c>'
        shown = value if isinstance(value, Shown) else Shown(value, "General")
        return f'<c r="{place(line, column)}" s="{codes.setdefault(shown.code, len(codes))}"><v>{shown.value}</v></c>'

    for number, sheet in enumerate(sheets, 1):
        rows = "".join(
            f'<row r="{line}" hidden="{int(line in sheet.hidden_lines)}">'
            + "".join(cell(line, column, value) for column, value in enumerate(row, 1) if value is not None)
            + "</row>"
            for line, row in enumerate(sheet.rows, 1)
            if row
        )
        merges = "".join(
            f'<mergeCell ref="{place(r, c)}:{place(r + h - 1, c + w - 1)}"/>' for r, c, h, w in sheet.merges
        )
        body = f"<sheetData>{rows}</sheetData>" + f"<mergeCells>{merges}</mergeCells>" * bool(merges)
        parts[f"xl/worksheets/sheet{number}.xml"] = f'<worksheet xmlns="{MAIN}">{body}</worksheet>'
    kinds = dict.fromkeys(parts, "worksheet") | {f"xl/{kind}.xml": kind for kind in ("sharedStrings", "styles")}
    links = "".join(
        f'<Relationship Id="r{k}" Type="{LINKS}/{kinds[n]}" Target="{n[3:]}"/>' for k, n in enumerate(kinds, 1)
    )
    listed = (
        f'<sheet name={quoteattr(s.title)} sheetId="{k}" state="{"hidden" if s.hidden else "visible"}" r:id="r{k}"/>'
        for k, s in enumerate(sheets, 1)
    )
    formats = "".join(f'<numFmt numFmtId="{164 + k}" formatCode={quoteattr(code)}/>' for code, k in codes.items() if k)
    styles = "".join(f'<xf numFmtId="{k and 164 + k}"/>' for k in codes.values())
    shared = "".join(f"<si><t>{escape(text)}</t></si>" for text in texts)
    content = "application/vnd.openxmlformats-officedocument.spreadsheetml"
    types = "".join(
        f'<Override PartName="/{name}" ContentType="{content}.{kind}+xml"/>' for name, kind in kinds.items()
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{PACKAGE}/content-types">{types}</Types>',
        "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{LINKS}"><sheets>{"".join(listed)}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{PACKAGE}/relationships">{links}</Relationships>',
        "xl/styles.xml": f"<styleSheet><numFmts>{formats}</numFmts><cellXfs>{styles}</cellXfs></styleSheet>",
        "xl/sharedStrings.xml": f'<sst xmlns="{MAIN}">{shared}</sst>',
        **parts,
    }


def ods_parts(sheets):
    def cell(value, spans):
        if value is None:
            return "<table:table-cell/>"
        shown = value if isinstance(value, Shown) else Shown(value, "", str(value))
        kind = "string" if isinstance(value, str) else "percentage" if shown.code.endswith("%") else "float"
        said = f'office:value-type="{kind}"' + f' office:value="{shown.value}"' * (kind != "string")
        said += ' table:number-rows-spanned="{}" table:number-columns-spanned="{}"'.format(*spans) if spans else ""
        return f"<table:table-cell {said}><text:p>{escape(shown.text)}</text:p></table:table-cell>"

    def table(sheet):
        spans = {(line, column): span for line, column, *span in sheet.merges}
        rows = "".join(
            f'<table:table-row table:visibility="{"collapse" if line in sheet.hidden_lines else "visible"}">'
            + "".join(cell(value, spans.get((line, column))) for column, value in enumerate(row, 1))
            + '<table:table-cell table:number-columns-repeated="1000"/></table:table-row>'
            for line, row in enumerate(sheet.rows, 1)
        )
        rest = '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
        style = "hidden" if sheet.hidden else "shown"
        return f'<table:table table:name={quoteattr(sheet.title)} table:style-name="{style}">{rows}{rest}</table:table>'

    style = '<style:style style:name="hidden"><style:table-properties table:display="false"/></style:style>'
    body = f"<office:body><office:spreadsheet>{''.join(map(table, sheets))}</office:spreadsheet></office:body>"
    content = f"<office:automatic-styles>{style}</office:automatic-styles>{body}"
    return {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "content.xml": f"<office:document-content {OASIS}>{content}</office:document-content>",
    }
