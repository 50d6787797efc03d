"""A sketch of a language's word order, counted from labelled trees."""

import collections
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gi_jax.corpus.sentence import Sentence

_NOMINALS = ("NOUN", "PROPN")
_EXAMPLES = 3
CLAUSE = "Subject, object and verb"
# Each pair's title and names, its relations, and the tags that its dependent and head may have.
_PAIRS = (
    ("Subject and verb", "subject", "verb", ("nsubj",), None, ("VERB",)),
    ("Object and verb", "object", "verb", ("obj",), None, ("VERB",)),
    ("Adposition and noun", "adposition", "noun", ("case",), ("ADP",), (*_NOMINALS, "PRON")),
    ("Adjective and noun", "adjective", "noun", ("amod",), ("ADJ",), _NOMINALS),
    ("Possessor and noun", "possessor", "noun", ("nmod",), (*_NOMINALS, "PRON"), _NOMINALS),
)


class Example(NamedTuple):
    """A sentence's number from 0, and the role of each word that shows the order."""

    sentence: int
    roles: dict[int, str]


class Order(NamedTuple):
    name: str
    cases: int
    examples: list[Example]


def _cases(sentence: Sentence) -> Iterator[tuple[str, dict[int, str]]]:
    tags, labels = sentence.tags, [(label or "").partition(":")[0] for label in sentence.labels]
    arguments: dict[int, dict[str, int]] = collections.defaultdict(dict)
    for word, head in enumerate(sentence.heads):
        for title, dependent, governor, relations, own, theirs in _PAIRS if head else ():
            if (
                head
                and labels[word] in relations
                and tags[head - 1] in theirs
                and (not own or tags[word] in own)
            ):
                yield title, {word: dependent, head - 1: governor}
                arguments[head - 1][dependent] = word
    for verb, found in arguments.items():
        if found.keys() >= {"subject", "object"}:
            yield CLAUSE, {found["subject"]: "subject", found["object"]: "object", verb: "verb"}


def word_orders(sentences: Sequence[Sentence]) -> dict[str, list[Order]]:
    """For each construction, its orders from the commonest, with short and sure examples."""
    found: dict[str, dict[str, list[Example]]] = {CLAUSE: {}} | {pair[0]: {} for pair in _PAIRS}
    for number, sentence in enumerate(sentences):
        for title, roles in _cases(sentence):
            name = " – ".join(roles[word] for word in sorted(roles))
            found[title].setdefault(name, []).append(Example(number, roles))
    chances = [sentence.posteriors for sentence in sentences]

    def clarity(example: Example) -> float:
        own = chances[example.sentence]
        return min(own[word] or 0 for word in example.roles) - len(own) / 50

    def best(examples: list[Example]) -> list[Example]:
        ranked = {own.sentence: own for own in sorted(examples, key=clarity)}
        return sorted(ranked.values(), key=clarity, reverse=True)[:_EXAMPLES]

    return {
        title: sorted(
            (Order(name, len(own), best(own)) for name, own in orders.items()),
            key=lambda own: -own.cases,
        )
        for title, orders in found.items()
    }
