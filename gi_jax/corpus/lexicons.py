"""The words and categories of a FLEx (LIFT) or Toolbox lexicon. Affixes are no words."""

from collections.abc import Iterator

from gi_jax.corpus import interlinear, markup, toolbox
from gi_jax.corpus.lines import Lines
from gi_jax.corpus.streams import Member

Entries = Iterator[tuple[str, list[str]]]


def read_lift(member: Member) -> Entries:
    for entry, _ in markup.elements(member, None, lambda path: path[-1].tag == "entry"):
        kinds = [own.get("value") for own in entry.find("trait") if own.get("name") == "morph-type"]
        if entry.get("dateDeleted") or any("fix" in kind for kind in kinds):
            continue
        senses = [
            *entry.find("sense", "grammatical-info"),
            *entry.find("sense", "subsense", "grammatical-info"),
        ]
        for holder in ("lexical-unit", "citation", "variant"):
            for form in entry.find(holder, "form", "text"):
                if not interlinear.is_affix(word := form.text.strip("=")):
                    yield word, [sense.get("value") for sense in senses]


def read_toolbox_lexicon(name: str, lines: Lines) -> Entries:
    word = ""
    for _, marker, value in toolbox.fields_of(name, lines):
        if marker in ("lx", "se"):
            word = value.strip()
        elif marker == "ps" and not interlinear.is_affix(word):
            yield word, [value.strip()]
