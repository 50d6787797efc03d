"""Streams the elements of an XML file. It expands no entity and fetches nothing."""

import dataclasses
import re
from collections.abc import Callable, Iterator, Sequence
from xml.parsers import expat

from gi_jax.corpus.streams import HEAD_BYTES, Member
from gi_jax.errors import InputError

MOST_DEPTH, MOST_BYTES = 100, 16 << 20
_PROLOGUE = re.compile(
    r"\s*(?:<\?[^>]*>|<!--.*?-->|<!(?i:doctype)\s+([\w:.-]+)[^>\[]*>?)", re.DOTALL
)
_ELEMENT = re.compile(r"\s*<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)(\s|/?>)")


@dataclasses.dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = dataclasses.field(default_factory=list)
    parts: list[str] = dataclasses.field(default_factory=list)

    @property
    def text(self) -> str:
        """Its own text, and that of the spans inside it."""
        return " ".join("".join(self.parts).split())

    def get(self, name: str) -> str:
        return self.attributes.get(name, "")

    def find(self, *path: str) -> list["Element"]:
        found = [self]
        for tag in path:
            found = [child for own in found for child in own.children if child.tag == tag]
        return found


def root_of(start: str) -> str | None:
    """The name of the first element, if the text begins as XML or HTML does."""
    position, declared = 0, None
    while found := _PROLOGUE.match(start, position):
        position, declared = found.end(), found[1] or declared
    if element := _ELEMENT.match(start, position):
        closes = re.search(r"</[\w:.-]+>|/>", start)
        return element[1] if position or (closes and element[1] not in ("s", "unk")) else None
    return declared or ("?" if position else None)


def elements(
    member: Member, encoding: str | None, wanted: Callable[[Sequence[Element]], bool]
) -> Iterator[tuple[Element, Sequence[Element]]]:
    """Yields each wanted element whole, with its ancestors. `wanted` sees its path."""
    path: list[Element] = []
    done: list[tuple[Element, Sequence[Element]]] = []
    depth, since = 0, 0  # Of the wanted element in hand, and the bytes read since one ended.
    parser = expat.ParserCreate(encoding)

    def refusal(cause: str) -> InputError:
        return InputError(f"{member.name}:{parser.CurrentLineNumber}: {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if len(path) == MOST_DEPTH:
            raise refusal(f"the XML is nested more than {MOST_DEPTH} deep. Export it again.")
        path.append(Element(tag, attributes, parser.CurrentLineNumber))
        if depth:
            path[-2].children.append(path[-1])
        elif wanted(path):
            depth = len(path)

    def end(tag: str) -> None:
        nonlocal depth, since
        element = path.pop()
        if depth > len(path):
            done.append((element, tuple(path)))
            depth = since = 0
        elif depth and tag in ("span", "run"):
            path[-1].parts += element.parts

    def refuse_entity(*_: object) -> None:
        raise refusal(
            "the XML uses entities, which are never expanded. Export it again without them."
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: path[-1].parts.append(text) if depth else None
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    parser.buffer_text, block = True, b" "
    while block:
        block = member.stream.read(max(HEAD_BYTES, since // 2))  # expat rereads an unfinished tag.
        if (since := since + len(block)) > MOST_BYTES:
            raise refusal("one element has more than 16 MiB of XML. Export the text again.")
        try:
            parser.Parse(block, not block)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:
            cause = str(error).partition(": line")[0]
            raise refusal(f"the XML is damaged ({cause}). Export it again, in UTF-8.") from None
        yield from done
        done.clear()
