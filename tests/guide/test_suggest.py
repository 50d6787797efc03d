import csv
import io

import pytest

import gi_jax
from gi_jax.corpus.dictionary import read_dictionary
from tests.support import assert_valid, untagged

AWKWARD = ["=a", "+b", "-ka", "@d", "007", "1-2", "'ana", "'=q", 'x"y', "true", "#tag", "ŋá"]


@pytest.mark.parametrize(
    "delimiter, encoding", [("\t", "utf-8"), (";", "utf-8-sig"), ("\t", "utf-16")]
)
def test_the_table_survives_a_spreadsheet_and_is_a_dictionary(cli, tmp_path, delimiter, encoding):
    gi_jax.write([gi_jax.Sentence.of([*AWKWARD, "rest"])], tmp_path / "text")
    status, output, _ = cli("suggest", data=tmp_path / "text", words=50)
    header, *rows = csv.reader(io.StringIO(output), delimiter="\t")
    assert status == 0 and header == ["word", "tag", "count", "guess", "example"]
    assert not any(cell[:1] in "=+-@" for row in rows for cell in row if cell)
    with open(tmp_path / "list", "w", encoding=encoding, newline="") as stream:
        filled = [[word, "" if word == "rest" else "noun", *rest] for word, _, *rest in rows]
        csv.writer(stream, delimiter=delimiter).writerows([header, *filled])
    assert read_dictionary(tmp_path / "list") == {word: ["NOUN"] for word in AWKWARD}
    left = gi_jax.suggest(tmp_path / "text", words=50, dictionary=tmp_path / "list")
    assert [row["word"] for row in left] == ["rest"]


def test_words_come_with_their_counts_and_tagged_ones_are_left_out(sample):
    rows = gi_jax.suggest(untagged(sample), words=5)
    count = sum(word.lower() == "the" for sentence in sample for word in sentence.words)
    assert (rows[0]["word"], rows[0]["count"]) == ("the", count) and "[The]" in rows[0]["example"]
    assert gi_jax.suggest(sample, words=5) == []


def test_sentences_are_doubtful_distinct_and_valid(cli, sample, tmp_path):
    gi_jax.write(untagged(sample) * 2, tmp_path / "text")
    assert cli("suggest", data=tmp_path / "text", sentences=8, out=tmp_path / "out")[0] == 0
    chosen = list(gi_jax.read(tmp_path / "out"))
    assert len({tuple(s.words) for s in chosen}) == 8
    assert_valid(tmp_path / "out")
    assert "either --words=N or --sentences=N" in cli("suggest", data=tmp_path / "text")[2]


def test_sentences_cover_the_words_that_recur_before_they_repeat_them():
    def sentence(noun, verb):
        return gi_jax.Sentence.of([noun, verb], ["NOUN", "VERB"])

    text = [sentence(f"once{i}", f"only{i}") for i in range(5)]
    text += [sentence(noun, f"{noun}{i}") for noun in ("dog", "cat") for i in range(12)]
    assert {s.words[0] for s in gi_jax.suggest(text, sentences=2)} == {"dog", "cat"}
