import gzip
import itertools
import json
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gi_jax
from gi_jax import InputError, Sentence
from gi_jax.corpus import dictionary, tags, trees
from gi_jax.corpus.tag_maps import read_tag_map
from gi_jax.corpus.tags import without_marks
from gi_jax.corpus.writer import to_conllu
from gi_jax.data.corpora import Corpus
from gi_jax.models import priors
from tests.enumeration import all_trees, is_projective_tree

SENTENCES = [
    Sentence.of(["Zoë", "hums", "!"], ["PROPN", "VERB", "PUNCT"], [2, 0, 2]),
    Sentence.of(["Go", "home"], ["VERB", "ADV"], [0, 1]),
]
TEXT = "".join(map(to_conllu, SENTENCES))
MALT = "Zoë\tPROPN\t2\nhums\tVERB\t0\n!\tPUNCT\t2\n\nGo\tVERB\t0\nhome\tADV\t1\n"


def essence(sentences):
    return [(s.words, s.tags, s.heads) for s in sentences]


@pytest.mark.parametrize(
    "contents",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32")),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", "\t\n", " \n")),
        *(TEXT.replace("\n\n", gap) for gap in ("\n", "\n\n\n", "\n\t\t\n", "\n</s>\n<s>\n")),
        gzip.compress(TEXT.encode("utf-16")),
        TEXT.rstrip(),
        TEXT.replace("\t", "  "),
        TEXT.replace("\t_\t_\n", "\n"),
        TEXT.replace("\t_", "\t"),
        TEXT.replace("VERB", "verb"),
        TEXT.replace("\n\n1", "\n\n\ufeff1"),
        "3 stories\n\n" + TEXT,
        "\t".join(gi_jax.corpus.sentence.COLUMNS) + "\n" + TEXT,
        MALT,
        MALT.replace("\t", " "),
        "# global.columns = FORM UPOS HEAD\n" + MALT,
    ],
    ids=itertools.count(),
)
def test_files_as_people_save_them(file, contents):
    assert essence(gi_jax.read(file(contents))) == essence(SENTENCES)


@pytest.mark.parametrize(
    "contents, message",
    [
        ("", "is empty"),
        (" \n\n", "is empty"),
        (TEXT.encode("latin-1"), ":1: .*--encoding"),
        (("x\n" * 70000).encode() + b"\xff", ":70001: .*--encoding"),
        (TEXT.encode("utf-16-le"), "--encoding"),
        (gzip.compress(TEXT.encode())[:-9], "gzip"),
        (TEXT.replace("hums", "hu\nms"), ":2: .*line break"),
        (TEXT.replace("ADV\t_\t_\t1", "ADV\t_\t_\t9"), ":6: .*outside"),
        (TEXT.replace("ADV\t_\t_\t1", "ADV\t_\t_\tx"), ":6: .*number"),
        (TEXT.replace("\t0\t", "\t1\t", 1), ":1: .*cycle"),
        (TEXT.replace("\n3\t", "\n4\t"), ":3: expected word 3"),
        (TEXT.replace("\t", ";"), ":1: .*tabs"),
        (MALT.replace("\t", ","), ":1: .*tabs"),
        ("a/X b/Y\nc/X d\n", ":2: 'd' has no tag"),
        ("a\tX\nb\tY\n", ":1: .*global.columns"),
        ("a " * 1001, ":1: .*--max_sentence_words"),
    ],
    ids=itertools.count(),
)
def test_refusals_name_the_line_and_cause(file, contents, message):
    with pytest.raises(InputError, match=message):
        list(gi_jax.read(file(contents)))


@pytest.mark.parametrize(
    "unit", [b"x", b"a\tX\t0\n", b"# note\n", b"a" * 900_000 + b"\tX\t0\n"], ids=itertools.count()
)
def test_endless_input_is_refused_in_bounded_memory(file, unit):
    path = file(gzip.compress(unit * ((1 << 20) // len(unit))) * 1200)
    tracemalloc.start()
    with pytest.raises(InputError, match="longer than|more than|over 16"):
        list(gi_jax.read(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


def test_shared_inputs_are_read_as_expected(shared, cli, tmp_path):
    for name, expected in json.loads((shared / "inputs/expected.json").read_text()).items():
        out = tmp_path / "out"
        status, _, errors = cli(
            "convert", *expected.get("flags", ()), data=shared / "inputs" / name, out=out
        )
        if "error_line" in expected:
            assert status == 1 and f"{name}:{expected['error_line']}:" in errors
        else:
            wanted = [(s["words"], s["tags"], s["heads"]) for s in expected["sentences"]]
            assert essence(gi_jax.read(out)) == wanted, name


cells = st.text(st.characters(codec="utf-8", exclude_characters="\t\n\r\0"), min_size=1, max_size=5)
cells = cells.filter(lambda cell: cell == cell.strip() and cell.upper() not in tags.UNIVERSAL)


@st.composite
def rich_sentences(draw):
    heads = draw(st.integers(1, 4).flatmap(lambda n: st.sampled_from(all_trees(n))))
    codes = cells.filter(lambda cell: without_marks(cell) == cell)  # Tags lose invisible marks.
    rows = [
        [str(i), *map(draw, [cells] * 2 + [codes] * 3), str(h), *map(draw, [codes, codes, cells])]
        for i, h in enumerate(heads, 1)
    ]
    extras = [
        (0, f"# {draw(cells)}"),
        (0, "1-2\tab" + "\t_" * 8),
        (len(rows), f"{len(rows)}.1\tc" + "\t_" * 8),
    ]
    return Sentence(rows, tuple(extra for extra in extras if draw(st.booleans())))


@settings(max_examples=100)
@given(
    sentences=st.lists(rich_sentences(), min_size=1, max_size=3),
    suffix=st.sampled_from(["", ".gz"]),
)
def test_writing_then_reading_loses_nothing(file, sentences, suffix):
    path = f"{file('')}{suffix}"
    gi_jax.write(sentences, path)
    assert list(gi_jax.read(path)) == sentences


READERS = {
    TEXT: lambda path: Corpus.of(gi_jax.read(path), heads=True),
    MALT: lambda path: Corpus.of(gi_jax.read(path), heads=True),
    "# global.columns = ID FORM X:Y\n1\ta\tb\n": lambda path: list(gi_jax.read(path)),
    "a/X b/Y\nc/X\n": lambda path: list(gi_jax.read(path)),
    "NN\tNOUN\nVB\tVERB\n": read_tag_map,
    "run\tNOUN VERB\nup\tADP\n": dictionary.read_dictionary,
    "leaf DET\narc VERB NOUN 1\ndistance 1\n": priors.read_rules,
}
pieces = st.one_of(
    st.binary(max_size=3), st.sampled_from([c.encode() for c in "\t\n _-.#/0912²٣<\r\xa0"])
)


@pytest.mark.parametrize("text", READERS, ids=itertools.count())
@settings(max_examples=150)
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), pieces), max_size=4))
def test_mutated_files_are_read_or_refused_plainly(file, text, edits):
    contents = text.encode()
    for place, removed, added in edits:
        start = int(place * len(contents))
        contents = contents[:start] + added + contents[start + removed :]
    try:
        assert len(READERS[text](file(contents)))
    except InputError as error:
        assert "\n" not in str(error)


def test_lists_and_unread_heads(file):
    corpus = Corpus.of(gi_jax.corpus.reader.sentences_of([[("a", "X"), ("b", "Y")]]))
    assert corpus.tag_names == ("X", "Y")
    cyclic = file(TEXT.replace("\t0\t", "\t1\t"))
    assert next(gi_jax.read(cyclic, heads=False)).heads == [None] * 3


def test_punctuation_by_universal_tag_penn_tag_or_form():
    assert tags.Tagset().kept(Sentence.of(["a", ",", "%"], ["NOUN", "PUNCT", "SYM"])) == [0, 2]
    assert tags.Tagset().kept(Sentence.of(["a", "``", "("], ["NN", "``", "-LRB-"])) == [0]
    assert tags.Tagset().kept(Sentence.of(["a", "。", "_"])) == [0, 2]
    assert trees.restrict([2, 3, 0], [0, 2]) == [2, 0]


@given(tree=st.sampled_from(all_trees(4)), kept=st.sets(st.integers(0, 7), min_size=4, max_size=4))
def test_restored_punctuation_keeps_the_tree_and_is_projective(tree, kept):
    full = trees.restore(tree, sorted(kept), 8)
    assert is_projective_tree(full) and trees.restrict(full, sorted(kept)) == list(tree)


def test_dictionaries_from_tables_and_corpora(file):
    assert dictionary.read_dictionary(file("run\tnoun VERB\n12\tNUM\nrun\tX,ADJ\n")) == {
        "12": ["NUM"],
        "run": ["NOUN", "VERB", "X", "ADJ"],  # As typed: the first is taken for the commonest.
    }
    for text in (TEXT, MALT, "Zoë/PROPN hums/VERB !/PUNCT\nGo/VERB home/ADV"):
        assert dictionary.read_dictionary(file(text)) == {
            "Go": ["VERB"],
            "Zoë": ["PROPN"],
            "home": ["ADV"],
            "hums": ["VERB"],
        }


def test_spaces_of_every_kind_and_spreadsheet_habits(file, caplog):
    text = "a\xa0b\xa0c\n10\xa0000 語\u3000語\n"
    assert [s.words for s in gi_jax.read(file(text))] == [list("abc"), ["10\xa0000", "語", "語"]]
    assert read_tag_map(file('# my map\n"NN"\t"NOUN"\n#\t.\n')) == {"NN": "NOUN", "#": "."}
    assert read_tag_map(file("NOUN\tNN\n")) and "fine tag goes first" in caplog.text
    with pytest.raises(InputError, match=":2: the word goes first"):
        dictionary.read_dictionary(file("# Exported: today\nNOUN\tcat\n"))


def test_the_sample_has_projective_trees(sample):
    assert len(sample) == 150 and all(is_projective_tree(s.heads) for s in sample)
