"""The Word file that a report is added to: the user's template, or a plain one, with every style that is needed."""

from __future__ import annotations

import io
import zipfile
from pathlib import Path
from typing import NamedTuple

import docx
from docx.document import Document
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Pt

from gmacs.errors import Place

W = nsdecls("w")
TABLE_POINTS = 9
CELL_MARGIN = 80  # twentieths of a point, as are all of Word's lengths


class _Look(NamedTuple):
    paragraph: str
    letters: str = ""


def _size(points: int) -> str:
    return f'<w:sz w:val="{2 * points}"/>'


def _spacing(before: int, after: int) -> str:
    return f'<w:spacing w:before="{20 * before}" w:after="{20 * after}" w:line="240" w:lineRule="auto"/>'


_FLUSH = '<w:ind w:left="0" w:firstLine="0"/><w:jc w:val="left"/>'
# By the names that Word stores, which are the same in every language.
_PARAGRAPHS = {
    "Normal": _Look(_spacing(0, 6)),
    "Title": _Look(_spacing(0, 4), "<w:b/>" + _size(18)),
    "Subtitle": _Look(_spacing(0, 12), _size(12)),
    "heading 1": _Look(f'<w:keepNext/>{_spacing(16, 6)}<w:outlineLvl w:val="0"/>', "<w:b/>" + _size(13)),
    "caption": _Look(f"<w:keepLines/>{_spacing(10, 6)}", _size(10)),
    "header": _Look(_spacing(0, 0) + '<w:jc w:val="center"/>', _size(9)),
    "footer": _Look(_spacing(0, 0) + '<w:jc w:val="center"/>', _size(9)),
    "Figure": _Look(f'<w:keepNext/>{_spacing(16, 0)}<w:ind w:left="0" w:firstLine="0"/><w:jc w:val="center"/>'),
    "Remark": _Look(_spacing(0, 4) + '<w:ind w:left="284" w:hanging="284"/>', _size(10)),
    "Table Text": _Look(_spacing(1, 1) + _FLUSH, _size(TABLE_POINTS)),
    "Table Note": _Look(f"<w:keepLines/>{_spacing(4, 8)}{_FLUSH}", _size(TABLE_POINTS)),
}
TABLE = "Assessment Table"
_RULE = 'w:val="single" w:sz="6" w:space="0" w:color="000000"'
_TABLE_LOOK = (
    f"<w:tblPr><w:tblBorders><w:top {_RULE}/><w:bottom {_RULE}/></w:tblBorders><w:tblCellMar>"
    f'<w:left w:w="{CELL_MARGIN}" w:type="dxa"/><w:right w:w="{CELL_MARGIN}" w:type="dxa"/></w:tblCellMar></w:tblPr>'
    '<w:tblStylePr w:type="firstRow"><w:rPr><w:b/></w:rPr>'
    f"<w:tcPr><w:tcBorders><w:bottom {_RULE}/></w:tcBorders></w:tcPr></w:tblStylePr>"
)


def plain_document() -> Document:
    """Letter paper with one-inch margins, in Times New Roman."""
    document = docx.Document()
    section = document.sections[0]
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Inches(1)
    styles = document.styles.element
    for style in styles.xpath("w:style"):
        if style.name_val in _PARAGRAPHS and style.name_val != "Normal":
            styles.remove(style)
    normal = document.styles["Normal"]
    normal.font.name, normal.font.size = "Times New Roman", Pt(11)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(6), 1
    # Without this, Word opens the file in its mode for older versions.
    for mode in document.settings.element.xpath('.//w:compatSetting[@w:name="compatibilityMode"]'):
        mode.set(docx.oxml.ns.qn("w:val"), "15")
    properties = document.core_properties
    properties.author = properties.comments = properties.last_modified_by = ""
    return document


def template_document(path: Path) -> Document:
    """A .dotx differs from a .docx only in the type that it declares, which python-docx refuses."""
    copy = io.BytesIO()
    try:
        with zipfile.ZipFile(path) as given, zipfile.ZipFile(copy, "w") as changed:
            for name in given.namelist():
                content = given.read(name)
                if name == "[Content_Types].xml":
                    content = content.replace(b"wordprocessingml.template.main", b"wordprocessingml.document.main")
                changed.writestr(name, content)
        document = docx.Document(copy)
        # Word supplies a page where a file has none; python-docx needs it written down.
        document.element.body.get_or_add_sectPr()
    except OSError as error:
        raise Place(str(path)).error(f"cannot be read: {error.strerror}") from None
    except Exception:  # of many kinds, from the zip, XML and Word readers
        raise Place(str(path)).error("expected a Word document or template (.docx or .dotx) without macros") from None
    return document


def style_ids(document: Document) -> dict[str, str]:
    """Each style's identifier in this file. Those that it lacks are added, and its own are left as they are."""
    styles = document.styles.element
    own = {(style.name_val or "").casefold(): style.styleId for style in styles.xpath("w:style")}
    ids: dict[str, str] = {}
    for name in (*_PARAGRAPHS, TABLE):
        if found := own.get(name.casefold()):
            ids[name] = found
            continue
        ids[name] = name.title().replace(" ", "")
        while ids[name] in own.values():
            ids[name] += "0"
        if name == TABLE:
            kind, parent, look = "table", "", _TABLE_LOOK
        else:
            kind, parent = "paragraph", "" if name == "Normal" else f'<w:basedOn w:val="{ids["Normal"]}"/>'
            look = "<w:pPr>{}</w:pPr><w:rPr>{}</w:rPr>".format(*_PARAGRAPHS[name])
        head = f'<w:style {W} w:type="{kind}" w:styleId="{ids[name]}"><w:name w:val="{name}"/>'
        styles.append(parse_xml(f"{head}{parent}<w:qFormat/>{look}</w:style>"))
    return ids
