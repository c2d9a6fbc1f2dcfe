"""An XML file that is edited in place, so that every other byte stays as it was."""

import codecs
import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from labkit._errors import LabkitError
from labkit._files import decode
from labkit._types import Array

_OLDEST_VERSION = 40000
_NOT_A_MODEL = "this is not an OpenSim model. Name the .osim file that the Scale tool wrote."
# OpenSim accepts what a strict parser does not: '--' in a comment, a late declaration, and a bare '&'.
_IGNORED = re.compile(rb"<!--.*?-->|<\?.*?\?>|\A\xef\xbb\xbf|\x1a\s*\Z", re.DOTALL)
_BARE_AMPERSAND = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)")
_START_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*>""")


class Document:
    """The elements of an .osim file. Edits are collected, and do not show in the elements."""

    def __init__(self, content: bytes) -> None:
        self._content = _in_single_bytes(content)
        blanked = _IGNORED.sub(lambda found: re.sub(rb"[^\r\n]", b" ", found[0]), self._content)
        self._plain = _BARE_AMPERSAND.sub(b"+", blanked)
        self._starts: dict[Element, int] = {}
        self._ends: dict[Element, int] = {}
        self._edits: list[tuple[int, int, bytes]] = []
        self._additions: dict[Element, list[str]] = {}
        try:
            self._plain.decode(encoding := "utf-8")
        except UnicodeDecodeError:
            encoding = "iso-8859-1"
        self._encoding = encoding
        if b"<OpenSimDocument" not in self._plain and b"<Model" not in self._plain:
            raise LabkitError(_NOT_A_MODEL)
        self.model = _model_in(self._parse())

    def set_text(self, owner: Element, tag: str, text: str) -> None:
        """Give a property a value, which must be fit for XML. The property is added if the file leaves it out."""
        element = owner.find(tag)
        if element is None:
            self.append(owner, [f"<{tag}>{text}</{tag}>"])
            return
        start, end = self._opening(element).end(), self._ends[element]
        if self._is_empty_tag(element):
            self._edits.append((start - 2, start, f">{text}</{tag}>".encode()))
        else:
            old = self._plain[start:end]
            start += len(old) - len(old.lstrip())
            self._edits.append((start, start + len(old.strip()), text.encode()))

    def append(self, owner: Element, lines: list[str]) -> None:
        """Add lines of XML after an element's last child."""
        self._additions.setdefault(owner, []).extend(lines)

    def edited(self) -> bytes:
        content = self._content
        edits = [*self._edits, *(self._addition(owner, lines) for owner, lines in self._additions.items())]
        for start, end, text in sorted(edits, reverse=True):
            content = content[:start] + text + content[end:]
        return content

    def _addition(self, owner: Element, lines: list[str]) -> tuple[int, int, bytes]:
        before = self._plain[: self._starts[owner]]
        margin = (b"\r\n" if b"\r\n" in before else b"\n") + before[len(before.rstrip(b" \t")) :]
        text = b"".join(margin + b"\t" + line.encode() for line in lines)
        if self._is_empty_tag(owner):
            end = self._opening(owner).end()
            return end - 2, end, b">" + text + margin + f"</{owner.tag}>".encode()
        end = len(self._content[: self._ends[owner]].rstrip())
        return end, end, text

    def _opening(self, element: Element) -> re.Match[bytes]:
        return next(_START_TAG.finditer(self._plain, self._starts[element]))

    def _is_empty_tag(self, element: Element) -> bool:
        return self._opening(element)[0].endswith(b"/>")

    def _parse(self) -> Element:
        builder, parser = TreeBuilder(), expat.ParserCreate(self._encoding)

        def start(tag: str, attributes: dict[str, str]) -> None:
            self._starts[builder.start(tag, attributes)] = parser.CurrentByteIndex

        def end(tag: str) -> None:
            self._ends[builder.end(tag)] = parser.CurrentByteIndex

        def refuse_entities(*_: object) -> None:
            raise LabkitError("it defines XML entities, which OpenSim does not read. Remove its <!DOCTYPE>.")

        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entities
        try:
            parser.Parse(self._plain, True)
        except expat.ExpatError as error:
            raise LabkitError(
                f"the XML is damaged or cut short at line {error.lineno} ({expat.ErrorString(error.code)}). "
                "Correct it there, or save the model again from OpenSim."
            ) from None
        return builder.close()


def numbers(owner: Element, tag: str, default: tuple[float, ...] = ()) -> Array:
    """A property's numbers: as many as its `default` has or, without one, any number but none."""
    text = (owner.findtext(tag) or "").strip()
    try:
        found = np.array(re.sub(r"[~\[\]()]", " ", text).split() or default, dtype=float)
    except ValueError:
        found = np.empty(0)
    if not len(found) or not np.isfinite(found).all() or len(default) not in (0, len(found)):
        wanted = {0: "numbers", 1: "a number"}.get(len(default), f"{len(default)} numbers")
        raise LabkitError(
            f"<{tag}> of {owner.tag} '{owner.get('name', '')}' should be {wanted}, not '{text[:60]}'. Correct it."
        )
    return found


def flag(owner: Element, tag: str, *, default: bool = False) -> bool:
    text = (owner.findtext(tag) or "").strip().casefold()
    return text in ("true", "1") if text else default


def _in_single_bytes(content: bytes) -> bytes:
    """UTF-16 and UTF-32, which OpenSim does not read, become UTF-8."""
    if b"\0" not in content[:400]:
        return content
    text = decode(content.removeprefix(codecs.BOM_UTF8))
    return re.sub(r"""(<\?xml[^>]*encoding=["'])[^"']*""", r"\1UTF-8", text, count=1).encode()


def _model_in(root: Element) -> Element:
    model = root if root.tag == "Model" else root.find("Model")
    if model is None:
        raise LabkitError(_NOT_A_MODEL)
    version = root.get("Version", "").strip()
    if not version.isdecimal() or int(version) < _OLDEST_VERSION:
        raise LabkitError(
            f"this model is in the format of OpenSim 3 or older (version {version or 'not stated'}). "
            "Open it in OpenSim 4, save it, and name that file."
        )
    return model
