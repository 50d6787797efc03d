"""The encoder: a tiny one with random weights and, where it can be had, the real one."""

import hashlib
import importlib.util
import json
import sys

import huggingface_hub
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from safetensors.numpy import save_file
from scipy import special

import gi_jax
from gi_jax import InputError, Sentence
from gi_jax.corpus.tags import Tagset
from gi_jax.data import Corpus
from gi_jax.models import encoder as encoders
from gi_jax.storage import pretrained
from tests.support import run, untagged

WIDTH, WINDOW, LETTERS = 8, 16, "abcdefgh"
DENSE = {
    "attention.self.query": (8, 8),
    "attention.self.key": (8, 8),
    "attention.self.value": (8, 8),
}
DENSE |= {"attention.output.dense": (8, 8), "intermediate.dense": (12, 8), "output.dense": (8, 12)}


def random_weights():
    random = np.random.default_rng(0)
    sizes = {"word": 4 + len(LETTERS), "position": WINDOW + 2, "token_type": 1}
    shapes = {f"embeddings.{name}_embeddings.weight": (size, WIDTH) for name, size in sizes.items()}
    parts = {"embeddings.LayerNorm": (WIDTH,)}
    for layer in range(pretrained.LAYERS):
        own = DENSE | dict.fromkeys(("attention.output.LayerNorm", "output.LayerNorm"), (WIDTH,))
        parts |= {f"encoder.layer.{layer}.{name}": shape for name, shape in own.items()}
    for name, shape in parts.items():
        shapes |= {f"{name}.weight": shape, f"{name}.bias": shape[:1]}
    found = {
        name: 0.3 * random.normal(size=shape) + ("Norm.w" in name) for name, shape in shapes.items()
    }
    return {f"roberta.{name}": own.astype(np.float32) for name, own in found.items()}


WEIGHTS = random_weights()


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    folder, names = tmp_path_factory.mktemp("encoder"), ["<s>", "<pad>", "</s>", "<unk>", *LETTERS]
    save_file(WEIGHTS, folder / "model.safetensors")
    (folder / "config.json").write_text(
        json.dumps({"num_attention_heads": 2, "layer_norm_eps": 1e-5})
    )
    model = {
        "type": "BPE",
        "vocab": {name: index for index, name in enumerate(names)},
        "merges": [],
    }
    (folder / "tokenizer.json").write_text(json.dumps({"version": "1.0", "model": model}))
    checksum = hashlib.sha256((folder / "model.safetensors").read_bytes()).hexdigest()
    return pretrained.Source(str(folder), checksum)


def plain_forward(pieces):
    """One sentence, as the paper of BERT states it."""

    def own(name):
        return WEIGHTS[f"roberta.{name}"].astype(float)

    def dense(name, x):
        return x @ own(f"{name}.weight").T + own(f"{name}.bias")

    def norm(name, x):
        x = (x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + 1e-5)
        return x * own(f"{name}.LayerNorm.weight") + own(f"{name}.LayerNorm.bias")

    ids = [0, *pieces, 2]
    x = own("embeddings.word_embeddings.weight")[ids] + own(
        "embeddings.token_type_embeddings.weight"
    )
    x = norm("embeddings", x + own("embeddings.position_embeddings.weight")[2 : 2 + len(ids)])
    for at in (f"encoder.layer.{layer}" for layer in range(pretrained.LAYERS)):
        parts = (
            np.split(dense(f"{at}.attention.self.{name}", x), 2, 1)
            for name in ("query", "key", "value")
        )
        heads = [special.softmax(q @ k.T / 2, 1) @ v for q, k, v in zip(*parts, strict=True)]
        x = norm(
            f"{at}.attention.output", x + dense(f"{at}.attention.output.dense", np.hstack(heads))
        )
        inner = dense(f"{at}.intermediate.dense", x)
        x = norm(f"{at}.output", x + dense(f"{at}.output.dense", inner * special.ndtr(inner)))
    return x[1:-1]


def vectors(source, sentences):
    corpus = Corpus.of(map(Sentence.of, sentences), Tagset(punctuation=True))
    return corpus.split(pretrained.load(source).vectors(corpus))


def test_packed_sentences_equal_the_plain_forward_pass_and_a_dropped_word_has_a_vector(tiny):
    first, second, third = vectors(tiny, [["ab", "c"], ["h"], ["d", "??", "eee"]])
    states = plain_forward([4, 5, 6])
    np.testing.assert_allclose(first, [states[:2].mean(0), states[2]], atol=1e-4)
    np.testing.assert_allclose(second, plain_forward([11]), atol=1e-4)
    np.testing.assert_allclose(
        third[1], plain_forward([7, encoders.UNKNOWN, 8, 8, 8])[1], atol=1e-4
    )


def test_a_long_sentence_is_read_in_overlapping_windows(tiny):
    pieces = np.random.default_rng(0).integers(4, 12, 40).tolist()
    (found,) = vectors(tiny, [[LETTERS[piece - 4] for piece in pieces]])
    np.testing.assert_allclose(found[:11], plain_forward(pieces[:14])[:11], atol=1e-4)
    np.testing.assert_allclose(found[-3:], plain_forward(pieces[-14:])[-3:], atol=1e-4)


@given(pieces=st.integers(1, 3000), size=st.integers(4, 510))
def test_windows_trust_each_piece_once(pieces, size):
    found = list(encoders.windows(pieces, size))
    assert [at for _, low, high in found for at in range(low, high)] == list(range(pieces))
    assert all(0 <= start <= low and high <= start + size for start, low, high in found)


def test_each_failure_has_its_remedy(tiny, sample, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="not the weights.*cut short.*download it again"):
        gi_jax.parse(sample, encoder=tiny.name)
    with pytest.raises(InputError, match="folder lacks config.json"):
        gi_jax.train(sample, encoder=tmp_path)
    with pytest.raises(InputError, match="must be FacebookAI/xlm-roberta-base"):
        gi_jax.tag(sample, encoder="bert-base")

    def offline(*_):
        raise ConnectionError

    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_: None)
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", offline)
    with pytest.raises(InputError, match="cannot download.*Check the network"):
        gi_jax.train(sample, encoder=pretrained.NAME)
    with pytest.raises(InputError, match="not on this machine.*--encoder="):
        pretrained.load(pretrained.Source(pretrained.NAME, ""))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install '\.\[encoder\]'"):
        pretrained.require_extra()


def test_without_the_option_its_libraries_are_never_loaded():
    script = "import gi_jax, sys; list(gi_jax.parse(gi_jax.sample()[:1])); "
    script += (
        "sys.exit(bool({'tokenizers', 'huggingface_hub', 'optax', 'matplotlib'} & {*sys.modules}))"
    )
    assert run(sys.executable, "-c", script).returncode == 0


@pytest.mark.slow
def test_it_knows_english_and_says_that_it_does_not_know_a_cipher(
    real_encoder, sample, tmp_path, caplog
):
    caplog.set_level("INFO")
    model = gi_jax.train(untagged(sample), encoder=pretrained.NAME, out=tmp_path / "m")
    assert "seems to know the language" in caplog.text
    assert model.vocabulary["encoder"]["name"] == pretrained.NAME
    assert (tmp_path / "m").stat().st_size < 20 << 20
    scores = gi_jax.evaluate(sample, gi_jax.parse(tmp_path / "m", untagged(sample)))
    assert scores["tag_accuracy"] > 85 and scores["directed"] > 85
    random = np.random.default_rng(0)
    noise = [["".join(random.choice(list("qxzkvŋʔuo"), 6)) for _ in range(12)] for _ in range(40)]
    assert "encoder" not in gi_jax.train(noise, encoder=pretrained.NAME).vocabulary
    assert "does not seem to know" in caplog.text


@pytest.mark.slow
def test_the_vectors_equal_those_of_transformers(request, sample):
    transformers, torch = map(pytest.importorskip, ("transformers", "torch"))
    own = pretrained.read_encoder(request.getfixturevalue("real_encoder"), pretrained.LAYERS)
    sentences = [*(s.words for s in sample[:3]), ["Dobrý", "den", "světe", "世界"] * 40]
    corpus = Corpus.of(map(Sentence.of, sentences), Tagset(punctuation=True))
    batch = transformers.AutoTokenizer.from_pretrained(pretrained.NAME)(
        sentences, is_split_into_words=True, padding=True, return_tensors="pt"
    )
    with torch.no_grad():
        peer = transformers.AutoModel.from_pretrained(pretrained.NAME)
        states = peer(**batch, output_hidden_states=True).hidden_states[pretrained.LAYERS].numpy()
    for row, found in enumerate(corpus.split(own.vectors(corpus))):
        owners = np.array(batch.word_ids(row))
        wanted = [states[row, owners == word].mean(0) for word in range(len(found))]
        np.testing.assert_allclose(found, wanted, atol=2e-4)
