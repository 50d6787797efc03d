"""The guide's weights as they ship, and the codecs of its parts."""

import dataclasses
import functools
import hashlib
import os
from collections.abc import Sequence

import numpy as np
from flax import traverse_util
from jaxtyping import Float
from tqdm import tqdm

from gi_jax.corpus.lines import Path
from gi_jax.corpus.tags import Tagset
from gi_jax.corpus.universal import TAGS
from gi_jax.data.corpora import Corpus
from gi_jax.errors import InputError
from gi_jax.models.guide.networks import Weights
from gi_jax.models.priors import Prior
from gi_jax.parsers.crossing import CrossingDecoder
from gi_jax.parsers.grammars import GrammarScorer
from gi_jax.parsers.guide import GuideLabeller, GuideScorer
from gi_jax.parsers.guide_tagger import GIVEN, Context, GuideTagger, Member
from gi_jax.parsers.parser import Parser
from gi_jax.records import Json
from gi_jax.storage import codecs, container, pretrained
from gi_jax.storage.codecs import Contents, encode, named, require, tables
from gi_jax.storage.container import Arrays

FOLDER = os.path.join(os.path.dirname(os.path.dirname(__file__)), "weights")
# Digests of the names and shapes of each network's weights, in this format version.
LAYOUTS = {"tagging": "4ba8e631b74ed46f", "parsing": "d458b73fce674430"}
_LEXICON, _ENCODED = "reader/lexicon", "reader/encoded/kernel"
# The mean of a short text is shrunk toward that of all languages, as if by this many words.
_PRIOR_WORDS = 200


@dataclasses.dataclass(frozen=True)
class Vectors:
    """Gives a corpus's vectors from a pretrained encoder, less the mean of its language.

    Attributes:
        mean: Of the scaled vectors of the text that the model learned from, if it learned.
        download: Whether the user has asked for the encoder by name.
    """

    source: pretrained.Source
    centre: Float[np.ndarray, " width"]
    scale: Float[np.ndarray, " width"]
    mean: Float[np.ndarray, " width"] | None = None
    download: bool = False

    def with_mean(self, mean: Float[np.ndarray, " width"]) -> "Vectors":
        return dataclasses.replace(self, mean=mean)

    def scaled(self, corpus: Corpus) -> Float[np.ndarray, "tokens width"]:
        encoder = pretrained.load(self.source, self.download)
        with tqdm(desc="encoding", total=len(corpus.words), leave=False, disable=None) as bar:
            found = encoder.vectors(corpus, lambda words: bar.update(round(words)))
        found -= self.centre
        return np.divide(found, self.scale, out=found)

    @staticmethod
    def mean_of(scaled: Float[np.ndarray, "tokens width"]) -> Float[np.ndarray, " width"]:
        return scaled.sum(0, dtype=np.float32) / (len(scaled) + _PRIOR_WORDS)

    def __call__(self, corpus: Corpus) -> Float[np.ndarray, "tokens width"]:
        found = self.scaled(corpus)
        return (found - (self.mean_of(found) if self.mean is None else self.mean)).astype(
            np.float16
        )


def layout(weights: Weights) -> str:
    flat = traverse_util.flatten_dict(weights, sep="/")
    shapes = sorted(
        (name, own.shape) for name, own in flat.items() if name not in (_LEXICON, _ENCODED)
    )
    return hashlib.sha256(repr(shapes).encode()).hexdigest()[:16]


def _encode_members(network: str, members: Sequence[Member]) -> Contents:
    found = Contents({f"{network}_shares": [member.share for member in members]}, {})
    for index, member in enumerate(members):
        flat = traverse_util.flatten_dict(member.weights, sep="/")
        found |= named(
            f"{network}/{index}", {k: np.asarray(v, np.float16) for k, v in flat.items()}
        )
    return found


def _members(contents: Contents, network: str, keys: int = 0) -> list[Member]:
    found, width = [], len(contents.arrays.get("encoder/centre", ()))
    for index, share in enumerate(contents.vocabulary[f"{network}_shares"]):
        flat = {k: v.astype(np.float32) for k, v in contents.group(f"{network}/{index}").items()}
        weights = traverse_util.unflatten_dict(flat, sep="/")
        sound = all(np.isfinite(own).all() for own in flat.values())
        require(
            sound and 0 < share <= 1 and layout(weights) == LAYOUTS[network], f"{network} network"
        )
        size = len(flat["reader/features/bias"])
        extras = {_LEXICON: (keys + 1, size)} if keys else {}
        tables(flat, **extras | ({_ENCODED: (width, size)} if _ENCODED in flat else {}))
        found.append(Member(float(share), weights))
    require(found, f"list of {network} networks")
    return found


@encode.register
def _(part: GuideTagger, index: int = 0) -> Contents:
    entries = {word: list(tags) for word, tags in part.entries.items()}
    found = Contents({"tags": list(TAGS), "symbols": [], "entries": entries}, {})
    if part.context:
        corpus = part.context.corpus
        arrays = {
            name: getattr(corpus, name).astype(np.int32) for name in ("tags", "words", "offsets")
        }
        arrays["posteriors"] = part.context.tags.astype(np.float16)
        found |= named("context", arrays, context_words=list(corpus.word_names))
    if isinstance(own := part.encode, Vectors):
        arrays = {"centre": own.centre, "scale": own.scale} | (
            {} if own.mean is None else {"mean": own.mean}
        )
        found |= named("encoder", arrays, encoder=own.source._asdict())
    return found | _encode_members("tagging", part.members)


def _context(arrays: Arrays, names: Sequence[str]) -> Context:
    tags, words, offsets = (arrays[name] for name in ("tags", "words", "offsets"))
    (posteriors,) = tables(arrays, posteriors=(len(words), len(TAGS)))
    for own, bound in ((tags, len(TAGS) + 1), (words, len(names)), (offsets, len(words) + 1)):
        require(
            own.dtype == np.int32 and own.ndim == 1 and 0 <= own.min() <= own.max() < bound,
            "context",
        )
    ends = offsets[0], offsets[-1], len(tags)
    require(ends == (0, len(words), len(words)) and (np.diff(offsets) > 0).all(), "context")
    unknown = np.full(len(words), -1, np.int32)
    return Context(Corpus(GIVEN, tuple(names), tags, words, unknown, offsets, unknown), posteriors)


def _tagger(contents: Contents) -> GuideTagger:
    entries, context, vectors = dict(contents.vocabulary["entries"]), None, None
    require(
        all(word and tags and set(tags) <= set(TAGS) for word, tags in entries.items()), "word list"
    )
    if group := contents.group("context"):
        context = _context(group, contents.names("context_words"))
    if group := contents.group("encoder"):
        tables(group, **dict.fromkeys(group, (len(group["centre"]),)))
        source = pretrained.Source(**{k: str(v) for k, v in contents.vocabulary["encoder"].items()})
        vectors = Vectors(source, group["centre"], group["scale"], group.get("mean"))
    return GuideTagger(_members(contents, "tagging"), entries, context, None, vectors)


@encode.register
def _(part: GuideScorer, index: int = 0) -> Contents:
    found = Contents(
        {"keys": list(part.keys), "temperature": part.temperature, "learned": list(part.learned)},
        {},
    )
    if part.prior:
        found |= named("prior", vars(part.prior))
    found |= _encode_members("parsing", part.members)
    return found | encode(part.sketch) if part.sketch else found


def parts(contents: Contents) -> Json:
    """The fields of the guide's `Parser`. One that serves only as a tagger has no scorer."""
    found: Json = {"tagger": _tagger(contents), "decoder": CrossingDecoder()}
    if "keys" not in contents.vocabulary:
        return found
    keys, prior, size = contents.names("keys"), None, len(TAGS)
    if group := contents.group("prior"):
        root, arc, distance = tables(group, root=(size,), arc=(size, 2, size), distance=())
        prior = Prior(root, arc, float(distance))
    sketch = codecs.grammars(contents) if contents.group(0) else None
    members, temperature = (
        _members(contents, "parsing", len(keys)),
        contents.vocabulary["temperature"],
    )
    require(0 < temperature < 100, "temperature")
    assert sketch is None or isinstance(sketch, GrammarScorer)
    scorer = GuideScorer(
        members, temperature, keys, prior, sketch, [*map(int, contents.vocabulary["learned"])]
    )
    return found | {"scorer": scorer, "labeller": GuideLabeller(members)}


def write_weights(path: Path, tagger: GuideTagger, scorer: GuideScorer, notes: Json) -> None:
    vocabulary, arrays = encode(tagger) | encode(scorer)
    container.write(path, "set of weights", {"vocabulary": vocabulary, "notes": notes}, arrays)


def read_weights(path: Path) -> Parser:
    description, arrays = container.read(path, "set of weights")
    return Parser(Tagset(punctuation=True), **parts(Contents(description["vocabulary"], arrays)))


@functools.cache
def shipped(name: str = "guide") -> Parser:
    """`guide`, or `encoder` for the networks that also read a pretrained encoder."""
    return read_weights(os.path.join(FOLDER, f"{name}.weights"))


def parts_of(parser: Parser) -> tuple[GuideTagger, GuideScorer]:
    if not (isinstance(parser.tagger, GuideTagger) and isinstance(parser.scorer, GuideScorer)):
        raise InputError("this needs the guide: a model of the default method, or no model.")
    return parser.tagger, parser.scorer


def encoder_of(tagger: GuideTagger) -> Vectors:
    assert isinstance(tagger.encode, Vectors)
    return tagger.encode


def relocated(tagger: GuideTagger, name: Path | None) -> GuideTagger:
    """Finds the tagger's encoder, if it has one, where the user now says that it is."""
    if not (name and tagger.encode):
        return tagger
    own, name = (
        encoder_of(tagger),
        os.path.abspath(name) if os.path.isdir(name) else os.fspath(name),
    )
    own = dataclasses.replace(own, source=own.source._replace(name=name), download=True)
    return dataclasses.replace(tagger, encode=own)
