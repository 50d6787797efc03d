"""Trains the guide's tagger and parser from Universal Dependencies treebanks, and calibrates them.

    python launch/train_guide.py --config=configs/guide.py --data=DIR --out=gi_jax/weights

DIR holds the treebanks of gi_jax/weights/sources.tsv, at any depth, as LANGUAGE_*.conllu or .gz.
An interrupted run carries on from its checkpoint. The batches are split over all of JAX's devices.
"""

import collections
import json
import logging
import os
import pathlib
from collections.abc import Callable, Iterator, Mapping, Sequence

import guide_lessons as lessons
import jax
import numpy as np
import optax
from absl import app, flags
from scipy import optimize

import gi_jax
from gi_jax import data, learners
from gi_jax.api import configs
from gi_jax.corpus.reader import sentences_of
from gi_jax.corpus.tags import Tagset
from gi_jax.data import sharding
from gi_jax.models.guide.networks import ParserNetwork, Rows, Supervised, TaggerNetwork, Weights
from gi_jax.parsers.crossing import CrossingDecoder
from gi_jax.parsers.decoding import on_arcs
from gi_jax.parsers.guide import GuideScorer
from gi_jax.parsers.guide_tagger import GuideTagger, Member, over_universal_tags
from gi_jax.parsers.parts import Request
from gi_jax.records import Json
from gi_jax.storage import guide as stored
from gi_jax.storage import pretrained

FLAGS = flags.FLAGS
flags.DEFINE_string("config", "configs/guide.py", "The recipe.")
flags.DEFINE_string("data", None, "The directory of the treebanks.")
flags.DEFINE_string("out", "results", "The directory for the weights, their checkpoints and log.")
flags.DEFINE_list(
    "parts", "guide", "guide, encoder, or both. encoder starts from the guide in --out."
)
flags.DEFINE_string("encoder", pretrained.NAME, "The encoder's name or folder.")
flags.DEFINE_integer("devices", None, "Split the CPU into this many devices.", 1)
flags.DEFINE_bool("tiny", False, "Check that everything runs. The weights are of no use.")

Lessons = Callable[[Weights, np.random.Generator], Iterator[Rows]]
_TINY = {"epochs": 1, "batches": 2, "rows": 4, "guessed_versions": 1, "words": 200}


def read_languages(folder: str) -> dict[str, data.Corpus]:
    files = collections.defaultdict(list)
    for path in sorted(pathlib.Path(folder).rglob("*_*.conllu*")):
        files[path.name.partition("_")[0]].append(path)
    encoded = (
        data.Corpus.of(sentences_of(own), Tagset(punctuation=True), heads=True)
        for own in files.values()
    )
    return dict(zip(files, map(over_universal_tags, encoded), strict=True))


def _train(
    name: str,
    network: TaggerNetwork | ParserNetwork,
    start: Weights | None,
    draw: Lessons,
    recipe: Json,
    observers: Sequence[learners.Observer],
) -> Weights:
    """An epoch's lessons depend only on its number and the weights, so a run can resume."""
    mesh, steps = sharding.make_mesh(None), recipe["epochs"] * recipe["batches"]
    if mesh and recipe["rows"] % mesh.size:
        raise gi_jax.InputError(
            f"the config's {recipe['rows']} rows must divide among {mesh.size} devices."
        )
    rate = optax.warmup_cosine_decay_schedule(
        0, recipe["rate"], min(200, steps // 10), steps, recipe["rate"] / 100
    )
    adam = optax.adamw(
        rate, b2=0.98, weight_decay=0.05, mask=lambda w: jax.tree.map(lambda x: x.ndim > 1, w)
    )
    learner = learners.Gradient(
        Supervised(network), optax.chain(optax.clip_by_global_norm(2048.0), adam)
    )
    example = next(draw(start, np.random.default_rng(0)))
    weights = jax.jit(network.init)(jax.random.key(0), example)["params"]
    if start:  # Only the weights that read an encoder are new.
        weights = start | {"reader": weights["reader"] | start["reader"]}

    def epoch(stage: learners.Stage) -> data.Batches:
        random = np.random.default_rng([recipe.get("seed", 0), len(stage.objectives)])
        drawn = draw(jax.device_get(stage.state.weights), random)
        return data.Batches.of(
            [lessons.batches(drawn, recipe["batches"], recipe["rows"], random)], mesh
        )

    stage = learners.fit(
        learner, learner.init(weights), epoch, recipe["epochs"], name=name, observers=observers
    )
    return stage.state.weights


def _temperature(tagger: GuideTagger, parser: Weights, held_out: Sequence[lessons.Sample]) -> float:
    """At which the chosen arcs of languages that it never saw are as sure as they are right."""
    readings = [tagger.read(sample.corpus, sample.vectors) for sample in held_out]

    def excess(temperature: float) -> float:
        scorer, gaps = GuideScorer([Member(1.0, parser)], temperature), []
        for read in readings:
            found = CrossingDecoder().decode(scorer, read, Request())
            sure = np.concatenate([on_arcs(own.posteriors, own.trees[0]) for own in found])
            gaps.append(
                sure.mean()
                - (np.concatenate([own.trees[0] for own in found]) == read.corpus.heads).mean()
            )
        return float(np.mean(gaps))

    if not (readings and excess(0.8) > 0 > excess(3)):
        return 1.0
    return round(optimize.brentq(excess, 0.8, 3, xtol=0.02), 2)


def _mean(*runs: Weights) -> Weights:
    return jax.tree.map(lambda *own: np.mean(own, 0), *runs)


def _train_pair(
    part: str,
    samples: Mapping[str, lessons.Sample],
    start: tuple[Weights | None, Weights | None],
    config: Json,
    encode: stored.Vectors | None = None,
) -> None:
    path, (tagger, parser) = os.path.join(FLAGS.out, f"{part}.weights"), start
    languages = [[own] for name, own in samples.items() if name not in config["held_out"]]
    facts = {
        "config": json.dumps(config),
        "data": [own.corpus.checksum() for own in samples.values()],
    }
    log = learners.Log(lambda record: print(json.dumps(record), flush=True))
    saved = f"{path}.{config[part].get('seed', 0)}.checkpoint"
    observers = [gi_jax.Checkpoint(saved, seconds=120, fingerprint=facts), log]
    taggers = []
    for recipe in config[part]["tagger"]:

        def draw(
            weights: Weights, random: np.random.Generator, own: Json = recipe
        ) -> Iterator[Rows]:
            return lessons.tagger_lessons(languages, weights, random, own)

        taggers.append(tagger := _train("tagger", TaggerNetwork(), tagger, draw, recipe, observers))
    tagger = _mean(*taggers)
    parser = train_parser(languages, tagger, parser, config[part]["parser"], observers)
    if config[part].get("averaged"):
        tagger, parser = _mean(start[0], tagger), _mean(start[1], parser)
    tagging, random = GuideTagger([Member(1.0, tagger)], encode=encode), np.random.default_rng(0)
    held_out = [samples[name] for name in config["held_out"] if name in samples]
    temperature = _temperature(tagging, parser, [own.excerpt(4000, random) for own in held_out])
    if recipe := config[part].get("last"):
        languages += [[own] for own in held_out] * recipe["held_out_copies"]
        parser = _mean(parser, train_parser(languages, tagger, parser, recipe, observers))
    scorer = GuideScorer([Member(1.0, parser)], temperature)
    stored.write_weights(path, tagging, scorer, {"licence": "CC BY-SA 4.0"})
    print(f"Wrote {path}, with temperature {temperature}.")


def train_parser(
    languages: Sequence[Sequence[lessons.Sample]],
    tagger: Weights,
    start: Weights | None,
    recipe: Json,
    observers: Sequence[learners.Observer],
) -> Weights:
    random, nothing = np.random.default_rng(0), recipe["nothing_known"]
    versions = [
        [*own]
        + [
            lessons.with_guessed_tags(own[0], tagger, random, nothing)
            for _ in range(recipe["guessed_versions"])
        ]
        for own in languages
    ]

    def draw(_: Weights, own: np.random.Generator) -> Iterator[Rows]:
        return lessons.parser_lessons(versions, own, recipe)

    return _train("parser", ParserNetwork(), start, draw, recipe, observers)


def _scaling(source: pretrained.Source, languages: Sequence[np.ndarray]) -> stored.Vectors:
    """Scales each dimension by its spread within a language."""
    centre = np.mean([own.mean(0, dtype=np.float32) for own in languages], 0)
    spread = np.sqrt(np.mean([own.astype(np.float32).var(0) for own in languages], 0))
    return stored.Vectors(source, centre, spread * lessons.VECTOR_SHRINKAGE)


def train_with_encoder(languages: Mapping[str, data.Corpus], config: Json, start: str) -> None:
    """One round, on its own excerpt of each language, from the weights in the file `start`."""
    tagger, scorer = stored.parts_of(stored.read_weights(os.path.join(FLAGS.out, start)))
    recipe, texts, found = config["encoder"], {}, {}
    source = pretrained.Source(FLAGS.encoder, recipe["checksum"])
    encoder = pretrained.load(source, download=True)
    for name, corpus in languages.items():
        few = name in recipe["unknown"] or name in config["held_out"]
        words = min(recipe["words"], recipe["few_words"]) if few else recipe["words"]
        random = np.random.default_rng(recipe["seed"])
        texts[name] = lessons.Sample(corpus).excerpt(words, random).corpus
        found[name] = encoder.vectors(texts[name]).astype(np.float16)
    source, samples = source._replace(name=pretrained.NAME), {}
    vectors = stored.encoder_of(tagger) if tagger.encode else _scaling(source, [*found.values()])
    for name, own in found.items():
        scaled = (own - vectors.centre) / vectors.scale
        centred = (scaled - vectors.mean_of(scaled)).astype(np.float16)
        samples[name] = lessons.Sample(texts[name], None, centred)
    weights = tagger.members[0].weights, scorer.members[0].weights
    _train_pair("encoder", samples, weights, config, vectors)


def _shrunk(value: object) -> object:
    if isinstance(value, dict):
        return {key: _TINY.get(key, _shrunk(own)) for key, own in value.items()}
    return [_shrunk(own) for own in value[:1]] if isinstance(value, list | tuple) else value


def main(arguments: Sequence[str]) -> None:
    if arguments[1:] or not FLAGS.data or set(FLAGS.parts) - {"guide", "encoder"}:
        raise app.UsageError("Give --data, --parts of guide and encoder, and only flags.")
    logging.getLogger("jax").setLevel(logging.WARNING)
    if FLAGS.devices:
        jax.config.update("jax_num_cpu_devices", FLAGS.devices)
    try:
        config: Json = json.loads(
            json.dumps(_shrunk(own) if (own := configs.read(FLAGS.config)) and FLAGS.tiny else own)
        )
        if not (languages := read_languages(FLAGS.data)):
            raise gi_jax.InputError(f"{FLAGS.data}: it has no file named LANGUAGE_*.conllu.")
        os.makedirs(FLAGS.out, exist_ok=True)
        if "guide" in FLAGS.parts:
            _train_pair(
                "guide",
                {name: lessons.Sample(own) for name, own in languages.items()},
                (None, None),
                config,
            )
        if "encoder" in FLAGS.parts:
            train_with_encoder(languages, config, "guide.weights")
            again = config | {"encoder": config["encoder"] | config["encoder"]["again"]}
            train_with_encoder(languages, again, "encoder.weights")
    except gi_jax.InputError as error:
        raise SystemExit(f"train_guide: {error}") from None


if __name__ == "__main__":
    app.run(main)
