"""Fieldwork files, prose, archives, and what is refused."""

import bz2
import gzip
import io
import itertools
import lzma
import re
import tarfile
import unicodedata
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gi_jax
from gi_jax import InputError
from gi_jax.corpus.dictionary import read_dictionary
from gi_jax.corpus.reader import FORMATS
from gi_jax.corpus.validity import text_of
from gi_jax.corpus.writer import to_conllu
from tests.corpus import fieldwork
from tests.corpus.fieldwork import ELAN, TOOLBOX, elan, flex
from tests.support import ROOT, assert_valid

FIELDWORK = {
    "flex": flex(),
    "older flex": flex("word", own_categories=False),
    "flex in utf-16": flex().encode("utf-16"),
    "toolbox": TOOLBOX,
    "toolbox by characters": TOOLBOX.replace("Mí ", "Mí  ")
    .replace("mí ", "mí  ")
    .replace("\n", "\r\n"),
    "toolbox with spoiled columns": re.sub(" +", " ", TOOLBOX),
    "toolbox with other markers": re.sub(r"\\(ref|tx|mb|ge|ps)", r"\\x\1", TOOLBOX),
    "elan": ELAN,
}
TEXT = "a/DET b/NOUN\n"


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return stream.getvalue()


def tarred(**members):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for name, contents in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(contents)
            archive.addfile(entry, io.BytesIO(contents))
    return stream.getvalue()


@pytest.mark.parametrize("name", FIELDWORK)
def test_fieldwork_keeps_words_categories_glosses_and_translations(file, name, caplog):
    first, second = sentences = list(gi_jax.read(file(FIELDWORK[name])))
    assert [s.words for s in sentences] == fieldwork.WORDS
    assert [s.tags for s in sentences] == fieldwork.TAGS
    assert [row[4] for row in second.rows] == ["n", "post"] and first.rows[3][4] == "evid"
    assert "Gloss=see-PST" in first.rows[1][9] and "= I saw it\n" in to_conllu(first)
    assert text_of(first) == "Mí tokana, sé." and "no universal tag" in caplog.text


def test_the_written_table_is_a_tag_map(file, cli, tmp_path):
    table = tmp_path / "map.tsv"
    assert "pro as PRON" in cli("convert", data=file(TOOLBOX), write_tag_map=table)[2]
    table.write_text(table.read_text().replace("evid\t", "evid\tpart").replace("PRON", "DET"))
    output = cli("parse", data=file(TOOLBOX), tag_map=table)[1]
    assert "\tsé\t_\tPART\tevid\t" in output and "\tMí\t_\tDET\tpro\t" in output


def test_elan_speakers_are_merged_by_time_and_a_gloss_is_no_tag(file):
    first, second = gi_jax.read(
        file(
            elan(
                ("x@A", [("a", 3, "lo miku")], "", "A", "said"),
                ("x@B", [("b", 1, "mi toka se")], "", "B", "said"),
                ("pos@B", [("c", "b", "I  see(once)  it")], "x@B", "B"),
            )
        )
    )
    assert first.tags == [None] * 3 and first.rows[1][9] == "Gloss=see(once)"
    assert "# speaker = B\n# start_ms = 100\n# end_ms = 200" in to_conllu(first)
    assert second.words == ["lo", "miku"]


def test_an_ambiguous_file_lists_its_candidates_and_the_flag_settles_it(file):
    path = file(
        elan(("p", [("a", 1, "lo miku")], "", "", "k"), ("q", [("b", 1, "in house")], "", "", "k"))
    )
    with pytest.raises(InputError, match="--text_tier.*p, q"):
        gi_jax.read(path)
    assert next(gi_jax.read(path, text_tier="q")).words == ["in", "house"]
    path = file("\\aa 1\n\\bb lo miku\n\\cc in house\n")
    with pytest.raises(InputError, match="--text_tier.*aa, bb, cc"):
        gi_jax.read(path)
    assert next(gi_jax.read(path, text_tier="\\bb")).words == ["lo", "miku"]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("He left. She came, too!", "He left . | She came , too !"),
        (
            'Dr. Lo met J. Ma, e.g. here. "Why?" she said.',
            'Dr. Lo met J. Ma , e.g. here . | " Why ? " she said .',
        ),
        (
            "ka' 'ana ba: -ta ndwi24, !xoo. mi (s)he word(s).",
            "ka' 'ana ba: -ta ndwi24 , !xoo . | mi (s)he word(s) .",
        ),
        ("¿Qué? ¡Sí… 3,5—no!", "¿ Qué ? | ¡ Sí … 3,5 — no !"),
        ("वह गया। तुम आओ।", "वह गया । | तुम आओ ।"),
        ("هل جاء؟ نعم، جاء.", "هل جاء ؟ | نعم ، جاء ."),
        ("ሰላም ነው። እሺ።", "ሰላም ነው ። | እሺ ።"),
        ("我 来 了。你 去，他 去。", "我 来 了 。 | 你 去 ， 他 去 。"),
        ("A title\n\nIt ends.\nSo it goes.", "A title | It ends . | So it goes ."),
        (
            "This line runs to the margin, and so\nthe sentence goes on below. Then it\nends.",
            "This line runs to the margin , and so the sentence goes on below . | Then it ends .",
        ),
        ("Mr. Lo left . He came ,\nand went .", "Mr. Lo left . He came , | and went ."),
        ("lo\nmiku\n.\nmi\ntoka\n?", "lo miku . | mi toka ?"),
        ("lo\tn\nmiku\tpost\n\nmi\tpro\n", "lo miku | mi"),
        ("lo_N miku_POST\nNew_York_NPR\n", "lo miku | New_York"),
        ("(S (NP (N lo)) (-LRB- -LRB-))(S (V ka) (-NONE- *))", "lo ( | ka"),
    ],
    ids=itertools.count(),
)
def test_text_is_divided_as_a_reader_would(file, text, expected):
    assert " | ".join(" ".join(s.words) for s in gi_jax.read(file(text))) == expected


def test_a_no_break_space_in_prose_joins_only_digits(file):
    (found,) = gi_jax.read(file("Je v\xa0domě,\xa0má 10\xa0000\xa0knih."))
    assert found.words == ["Je", "v", "domě", ",", "má", "10\xa0000", "knih", "."]


letters = st.text("abÁŋ語ב12 \n.,!?'\"():-—«»…。\xa0\u200b", min_size=1, max_size=60)


@pytest.mark.parametrize("format", ["prose", "text", "words"])
@settings(max_examples=300)
@given(text=letters)
def test_no_reader_of_text_loses_or_invents_a_letter(file, format, text):
    found = [word for s in gi_jax.read(file(f"x {text}"), format=format) for word in s.words]
    assert all(word.strip() for word in found)
    assert re.sub(r"[\s\u200b]", "", "".join(found)) == re.sub(r"[\s\u200b]", "", f"x{text}")


@settings(max_examples=100)
@given(words=st.lists(st.text("abÁŋe\u0301'-,.!(", min_size=1, max_size=6), min_size=2, max_size=6))
def test_no_reader_of_fieldwork_loses_or_invents_a_letter(file, words):
    text = " ".join(words)
    items = "".join(f"<word>{fieldwork.item('txt', word)}</word>" for word in words)
    as_flex = f"<document><interlinear-text><phrases><phrase><words>{items}</words></phrase>"
    as_flex += "</phrases></interlinear-text></document>"
    for contents in (f"\\ref 1\n\\tx {text}\n", elan(("t", [("a", 1, text)])), as_flex):
        (found,) = gi_jax.read(file(contents))
        assert unicodedata.normalize("NFC", text_of(found)) == unicodedata.normalize("NFC", text)


@pytest.mark.parametrize(
    "contents",
    [
        bz2.compress(TEXT.encode()),
        lzma.compress(TEXT.encode()),
        zipped(
            **{"README.md": "Read me.", "__MACOSX/._t": "x", "a/t.gz": gzip.compress(TEXT.encode())}
        ),
        gzip.compress(tarred(**{"LICENSE.txt": b"Free.", "t": TEXT.encode()})),
    ],
    ids=["bzip2", "xz", "zip", "tar"],
)
def test_packed_files(file, contents):
    assert [s.tags for s in gi_jax.read(file(contents))] == [["DET", "NOUN"]]


@pytest.mark.parametrize(
    "contents, message",
    [
        ("<!DOCTYPE html>\n<html><body><p>Hi.</p></body></html>", "HTML"),
        ('<?xml version="1.0"?>\n<!-- a note --><corpus><s>Hi</s></corpus>', "<corpus>.*Export"),
        ("<text>\n<p>Hi there.</p>\n</text>", "<text>"),
        ('[\n {"text": "Hi."}]', "JSON"),
        ('{"text": "Hi."}\n{"text": "Bye."}', "JSON"),
        (b"%PDF-1.7\n", "PDF"),
        ("{\\rtf1 Hi}", "RTF"),
        (zipped(**{"word/document.xml": "<w/>"}), "Word document"),
        (zipped(**{"xl/workbook.xml": "<w/>"}), "Excel.*CSV"),
        ('File type = "ooTextFile"\n', "Praat"),
        (fieldwork.LIFT, "LIFT.*--dictionary"),
        ("\\lx lo\n\\ps n\n", "lexicon.*--dictionary"),
        ("私は毎朝六時に起きて新聞を読みます。", ":1: .*Divide the words"),
        ("(S (N lo) (V ka)\n(S (N lo) (V ka))", ":1: .*never closed"),
        (flex()[:-30], ":3: the XML is damaged"),
        (flex().replace("<document>", '<!DOCTYPE d [<!ENTITY a "aa">]><document>'), "entities"),
        (flex().replace("<document>", '<!DOCTYPE d SYSTEM "d.dtd"><document>&a;'), "entities"),
        (flex().replace("<paragraphs>", "<p>" * 200), "nested more than 100"),
        (zipped(a=TEXT, b="Some notes."), "Unpack the archive"),
        (zipped(a=TEXT)[:60], "zip data is damaged"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"a")))), "3 layers"),
        (bz2.compress(b"a b\n" + b" " * 999 * 1000 + b"\n") * 50, "expands to more than 400"),
    ],
    ids=itertools.count(),
)
def test_other_files_are_refused_by_name(file, contents, message):
    with pytest.raises(InputError, match=message):
        list(gi_jax.read(file(contents)))


SEEDS = [
    flex(),
    TOOLBOX,
    ELAN,
    fieldwork.LIFT,
    "(S (N a) (V b))",
    "He left. She came.",
    "a,n\nb,v\n",
]
SEEDS = [*(own.encode() for own in SEEDS), zipped(a=TEXT), tarred(a=TEXT.encode())[:1100]]
pieces = st.binary(max_size=3) | st.sampled_from(
    [own.encode() for own in ("<", '"', "\n", "\\", " ", "r0", ")")]
)


@pytest.mark.parametrize("seed", SEEDS, ids=itertools.count())
@settings(max_examples=100)
@given(
    edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), pieces), max_size=3),
    format=st.none() | st.sampled_from(FORMATS),
)
def test_any_bytes_give_sentences_or_a_plain_refusal(file, seed, edits, format):
    for place, removed, added in edits:
        start = int(place * len(seed))
        seed = seed[:start] + added + seed[start + removed :]
    for read in (lambda path: list(gi_jax.read(path, format=format)), read_dictionary):
        try:
            assert len(read(file(seed)))
        except InputError as error:
            assert "\n" not in str(error)


STALE = """# sent_id = 2
# text = Not the words
1-2\tOwlshunt\t_\t_\t_\t_\t_\t_\t_\t_
1\tOwls\t_\tNOUN\t_\tNumber=Plur|Case=Nom\t2\tnsubj:x\t2:nsubj\t_
# a late comment
2\thunt\t_\tVERB\t_\tpres|3\t0\troot\t0:root\t_
2.1\tdo\t_\tVERB\t_\t_\t_\t_\t2:conj\t_
3\tand\t_\tCONJ\t_\t_\t1\tdobj\t2.1:obj\t_
4\tsleep\t_\tVERB\t_\t_\t1\tSBJ\t2:conj\t_

"""


@pytest.mark.parametrize(
    "model", [None, ROOT / "tests/release/version1/default.model"], ids=["guide", "version 1"]
)
def test_parses_of_every_format_are_valid(file, tmp_path, model, caplog):
    inputs = [STALE * 2, "a\tDET\t2\nb\tNOUN\t0\n", TEXT, "(S (DET a) (NOUN b))"]
    inputs += [] if model else [*FIELDWORK.values(), "He left. She came!", "a_DT b_NN\n"]
    sentences = [s for own in inputs for s in gi_jax.read(file(own), heads=False)]
    parsed = list(gi_jax.parse(model, sentences, k_best=1 if model else 2, posteriors=True))
    gi_jax.write(parsed, tmp_path / "out.conllu")
    assert_valid(tmp_path / "out.conllu")
    assert caplog.text.count("cleared the enhanced") == 1
    assert all(own in to_conllu(parsed[0]) for own in ("Not the words", "a late comment", "pres;3"))
    if model:
        fresh = ["dep" if head else "root" for head in parsed[0].heads]
        assert parsed[0].labels == ["nsubj:x", *fresh[1:]] and "old label" in caplog.text


@pytest.mark.parametrize(
    "name, sentences, words",
    [
        ("apalai.flextext", 61, 311),
        ("tuwariInterlinear.xml", 15, 109),  # One of its 107 words is a phrase of three.
        ("tuwariToolbox.txt", 7, 33),
        ("kakabe.txt", 545, 7381),  # One text begins with no \ref, which makes one more record.
        ("SJQ_20150616_HC_10.eaf", 12, 46),
        ("sample_2.8.eaf.gz", 399, 1995),
    ],
)
def test_real_fieldwork(shared, tmp_path, name, sentences, words):
    found = list(gi_jax.parse(shared / "fieldwork" / name))
    assert (len(found), sum(len(text_of(s).split()) for s in found)) == (sentences, words)
    gi_jax.write(found, tmp_path / "out.conllu")
    assert_valid(tmp_path / "out.conllu")


def test_morphemes_under_an_empty_toolbox_line_are_kept_as_a_comment(file):
    text = "\\ref 1\n\\tx mi toka\n\\mb mi toka\n\n\\tx \n\\mb lo\n\n\\ref 2\n\\tx ka\n\\mb ka\n"
    first, second = gi_jax.read(file(text))
    assert (first.words, second.words) == (["mi", "toka"], ["ka"])
    assert "# mb = lo" in to_conllu(first)
