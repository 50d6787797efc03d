"""The array reader gives what the general reader gives, or gives way to it."""

import gzip
import logging

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gi_jax
from gi_jax.corpus.reader import sentences_of
from gi_jax.corpus.tags import Tagset
from gi_jax.data import Corpus, columnar

TEXT = """# text = Él del.
1\tÉl\tél\tPRON\tp\t_\t_\t_\t_\t_
2-3\tdel\t_\t_\t_\t_\t_\t_\t_\t_
2\tde\t_\tADP\ta\t_\t_\t_\t_\t_
3\tel la\t_\tDET\td\t_\t_\t_\t_\tSpaceAfter=No
3.1\tes\t_\tAUX\tv\t_\t_\t_\t_\t_
4\t.\t_\tPUNCT\t.\t_\t_\t_\t_\t_

1\t!\t_\tPUNCT\t.\t_\t0\t_\t_\t_

1\t#\t_\tSYM\ts\t_\t_\t_\t_\t_
2\tde\t_\t_\ta\t_\t_\t_\t_\t_
"""
TAGSETS = [Tagset(), Tagset("xpos"), Tagset(mapping={"a": "ADP"}, punctuation=True)]
EDITS = [*"\t\n 1#-._\r\0\x01\u200e\ufeff", "", "\n\n", "noun", "0", "<s>\n", "\udcff"]


def outcome(source, tagset, limit, caplog):
    caplog.clear()
    try:
        corpus = Corpus.of(source(), tagset, limit)
    except gi_jax.InputError as error:
        return str(error)
    fields = {
        k: (v.dtype, v.tolist()) if isinstance(v, np.ndarray) else v
        for k, v in vars(corpus).items()
    }
    return fields, caplog.messages


@pytest.mark.parametrize("tagset", TAGSETS)
def test_a_clean_file_is_read_by_arrays(tagset, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(columnar, "_BLOCK", 300)
    (path := tmp_path / "text.gz").write_bytes(gzip.compress("\n".join([TEXT] * 9).encode()))
    assert len(columnar.encode([path, path], tagset, 2).lengths) == 18 * (1 + tagset.punctuation)
    for limit in (None, 2):
        slow = outcome(lambda: iter([*sentences_of([path, path], False)]), tagset, limit, caplog)
        assert outcome(lambda: sentences_of([path, path], False), tagset, limit, caplog) == slow


def test_a_damaged_file_gets_the_same_result_warnings_or_error(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    edit = st.tuples(st.integers(0, len(TEXT)), st.integers(0, 4), st.sampled_from(EDITS))

    @given(st.lists(edit, max_size=2), st.sampled_from(TAGSETS))
    @settings(max_examples=600)
    def check(edits, tagset):
        text = TEXT
        for at, size, new in edits:
            text = text[:at] + new + text[at + size :]
        (path := tmp_path / "text").write_bytes(text.encode(errors="surrogateescape"))
        slow = outcome(lambda: gi_jax.read(path, heads=False), tagset, None, caplog)
        assert outcome(lambda: sentences_of(path, False), tagset, None, caplog) == slow

    check()
