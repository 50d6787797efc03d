"""Word lists and tag maps, as people save them."""

import itertools

import pytest

from gi_jax import InputError
from gi_jax.corpus.categories import universal_tag
from gi_jax.corpus.dictionary import in_universal_tags, read_dictionary
from gi_jax.corpus.tag_maps import read_tag_map
from tests.corpus.fieldwork import LIFT

CLEAN = {"lo": ["NOUN"], "miku": ["ADP"], "sé": ["PART"], "toka": ["NOUN", "VERB"]}
# Some glosses are also the names of categories.
ROWS = [
    ("lo", "NOUN", "n", "Noun", "name"),
    ("miku", "ADP", "post", "Postposition", "in, at"),
    ("sé", "PART", "prt", "Particle", "NEG"),
    ("toka", "NOUN VERB", "n, vt", "Noun; Transitive verb", "see"),
]


def table(delimiter, *columns, quoted=False):
    def cell(text):
        return f'"{text}"' if quoted or delimiter in text else text

    return "".join(delimiter.join(cell(row[own]) for own in columns) + "\n" for row in ROWS)


@pytest.mark.parametrize(
    "contents",
    [
        *(table(mark, 0, tag) for mark in "\t,;" for tag in (1, 2, 3)),
        *(table(mark, 0, *order) for mark in "\t,;" for order in ((1, 4), (4, 1), (4, 2))),
        table(",", 0, 1, quoted=True),
        table(" ", 0, 1).replace('"', ""),
        table("\t", 0, 1).encode("utf-16"),
        table(";", 0, 1).replace("\n", ";;\r\n;;;\r\n").encode("utf-8-sig"),
        "sep=;\n" + table(";", 0, 1),
        "word\ttag\n" + table("\t", 0, 1),
        "My word list\n\n" + table("\t", 0, 1),
        "My list, 2024\n" + table(",", 0, 4, 2),
        "Words of Lo,,\n,,\nLexeme,Gloss,Part of speech\n" + table(",", 0, 4, 3),
        "English;POS;Word\n" + table(";", 4, 2, 0),
        "".join(
            f"{number}\t{line}\n" for number, line in enumerate(table("\t", 0, 1).splitlines())
        ),
        "".join(f"\\lx {row[0]}\n\\ps {tag}\n" for row in ROWS for tag in row[1].split()),
    ],
    ids=itertools.count(),
)
def test_every_form_of_a_word_list_gives_the_clean_one(file, contents):
    assert in_universal_tags(read_dictionary(file(contents)), {}) == CLEAN


def test_a_lexicon_gives_its_words_and_not_its_affixes(file):
    assert read_dictionary(file(LIFT)) == {"lo": ["NOUN"]}


def test_a_gloss_is_never_taken_for_a_tag(file, caplog):
    glosses = ["house", "in", "see", "name", "dog", "eat", "a", "water", "go", "tree"]
    with pytest.raises(InputError, match="no column seems to hold tags"):
        read_dictionary(file("".join(f"w{own}\t{own}\n" for own in glosses)))
    with pytest.raises(InputError, match="no column seems to hold tags"):
        read_dictionary(file("word,gloss\nlo,name\nmi,a\n"))
    assert in_universal_tags({"lo": ["zz"], "mi": ["qq"]}, {"qq": "DET"}) == {"mi": ["DET"]}
    assert "left out: zz" in caplog.text


@pytest.mark.parametrize(
    "contents",
    [
        "v tr\tVERB\npm\tAUX\n",
        'My map\ncategory,tag\n"v tr",verb\n\npm,aux\nxx,\n',
        "v tr;takes an object;VERB\npm;marker;AUX\n".encode("utf-16"),
    ],
)
def test_tag_maps_get_the_same_care(file, contents):
    assert read_tag_map(file(contents)) == {"v tr": "VERB", "pm": "AUX"}


def test_the_usual_names_of_categories():
    names = {"v.tr": "VERB", "Auxiliary verb": "AUX", "n_Npr": "PROPN", "Proper Noun": "PROPN"}
    names |= {"Demonstrative pronoun": "PRON", "preposición": "ADP", "NNS": "NOUN", "n5": "NOUN"}
    names |= dict.fromkeys(("in", "to", "Verb suffix", "???", "1SG", "a big house"))
    assert {name: universal_tag(name) for name in names} == names
