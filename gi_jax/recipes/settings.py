"""Every training setting, once: its default, its check and its help. It imports no JAX."""

import dataclasses
import math
import numbers
import os
from typing import Any

from gi_jax.errors import InputError, require_choice, suggest

METHODS = (
    *("auto", "supervised", "em", "viterbi-em", "vb", "pr-s", "pr-as"),
    *("evg", "l-evg", "mixture", "hmm", "tsg", "neural"),
)
_EM, _PR, _VB = ("em", "viterbi-em"), ("pr-s", "pr-as"), ("vb", "evg", "l-evg")
_POOLED = (*_EM, *_PR, *_VB)
_DMV = (*_POOLED, "supervised", "mixture", "neural")
_INDUCED = (*_POOLED, "mixture", "neural", "auto")
_LATTICE = (*_EM, *_PR, "vb", "evg", "mixture")
_ITERATIONS = {
    "evg": 200,
    "l-evg": 200,
    "hmm": 200,
    "tsg": 1000,
    "mixture": 1000,
    "neural": 10,
    "auto": 10,
}
_TOLERANCES = {"hmm": 1e-6, "mixture": 1e-8}


def _field(
    default: Any,
    kind: Any,
    text: str,
    methods: tuple[str, ...] = METHODS,
    least: float = 0,
    most: float = 2**31 - 1,
) -> Any:
    """`kind` is a type, a tuple of choices, `list`, or `object` for a path or its contents."""
    metadata = {"kind": kind, "help": text, "methods": methods, "range": (least, most)}
    return dataclasses.field(default=default, metadata=metadata)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    """What `train` takes as keywords, and `gi-jax train` as flags. None means the method's own."""

    method: str = _field("auto", METHODS, "The method.")
    max_length: int | None = _field(
        None, int, "Train on sentences of up to this many words. Default: all.", least=1
    )
    iterations: int | None = _field(
        None,
        int,
        "Passes over the data. Default: 100; evg, l-evg and hmm 200; tsg and mixture 1000; "
        "neural 10; auto 10.",
    )
    seed: int = _field(0, int, "The random seed.")
    tags: str = _field("upos", ("upos", "xpos"), "The tag column.")
    tag_map: Any = _field(
        None,
        object,
        "A file of fine<TAB>coarse lines. "
        "mixture and hmm keep the fine tags; other methods use the coarse ones.",
    )
    backend: str = _field("auto", ("auto", "native", "jax"), "The chart.")
    precision: str | None = _field(
        None, ("float32", "float64"), "Default: float64 on a CPU, float32 elsewhere."
    )
    devices: int | None = _field(
        None, int, "Shard the data over this many devices. Default: all.", least=1, most=4096
    )
    stop_valence: int = _field(2, int, "Valences that stopping tells apart.", _DMV, 1, 16)
    child_valence: int | None = _field(
        None,
        int,
        "Valences that the choice of dependent tells apart. Default: 1; evg, l-evg and neural 2.",
        _DMV,
        1,
        16,
    )
    order: str | None = _field(
        None,
        ("inward", "outward"),
        "inward gives valence 0 to the farthest dependent. "
        "Default: inward; evg, l-evg and neural outward.",
        _DMV,
    )
    backoff: float | None = _field(
        None,
        float,
        "The E-DMV's weight on the head's own child counts, as in 0.3333333. Default: no backoff.",
        (*_EM, *_PR, "supervised"),
        0,
        1,
    )
    backoff_form: str = _field(
        "pseudo-count",
        ("pseudo-count", "interpolate"),
        "interpolate is the paper's equation 24 as printed.",
        (*_EM, *_PR, "supervised"),
    )
    start: str | None = _field(
        None,
        ("harmonic", "uniform", "random"),
        "Default: harmonic; random with pools.",
        (*_POOLED, "neural"),
    )
    pools: int | None = _field(
        None,
        int,
        "Pools of random starts. The best objective wins. Default: none; evg and l-evg 3.",
        _POOLED,
        1,
    )
    pool_size: int = _field(20, int, "Starts in a pool.", _POOLED, 1, 10_000)
    pool_iterations: int = _field(40, int, "Iterations before a pool keeps its best.", _POOLED, 1)
    tolerance: float | None = _field(
        None,
        float,
        "Stop when the objective changes by less than this fraction. "
        "Default: 1e-6 for pools and hmm; mixture 1e-8; else 0.",
        (*_POOLED, "mixture", "hmm"),
    )
    batch_size: int | None = _field(
        None,
        int,
        "Sentences for each update. It makes em stepwise. Default for neural: 64.",
        (*_EM, "neural"),
        1,
    )
    alpha: float | None = _field(
        None, float, "The Dirichlet prior. Default: vb 0.25; evg and l-evg 1.", _VB, 1e-9
    )
    smoothing: str | None = _field(
        None,
        ("none", "skip-head", "skip-valence"),
        "The child distribution's learned backoff. Default: vb none; evg and l-evg skip-head.",
        _VB,
    )
    cutoff: int | None = _field(
        None,
        int,
        "Lexicalise words seen at least this often. Default: l-evg 100; neural 20; tsg none.",
        ("l-evg", "tsg", "neural"),
        1,
    )
    sigma: float | None = _field(
        None, float, "The sparsity penalty. Default: 120 for every 37,000 words.", _PR
    )
    edge_types: Any = _field(
        "tags",
        ("tags", "directed-tags", "word-tag", "words"),
        "What makes two edges the same type.",
        _PR,
    )
    dual_tolerance: float = _field(
        1.5e-3, float, "The duality gap, in nats a word, that ends an E-step.", _PR
    )
    dual_steps: int = _field(1000, int, "The most dual steps in an E-step.", _PR, 1)
    helpers: Any = _field(
        (), list, "Treebanks or supervised models of other languages.", ("mixture", "hmm", "auto")
    )
    mixing: str = _field(
        "em",
        ("uniform", "em", "lbfgs"),
        "How helpers' weights are found. hmm learns them by L-BFGS unless uniform.",
        ("mixture", "hmm"),
    )
    em_iterations: int = _field(0, int, "Iterations of EM that follow the mixture.", ("mixture",))
    coarse_tags: str | None = _field(
        None,
        ("universal", "twelve"),
        "The tags that helpers are mixed over. "
        "Default: twelve if the text has no finer universal ones.",
        ("mixture", "hmm"),
    )
    features: bool = _field(
        True, bool, "Log-linear emissions. --nofeatures is the plain HMM, by EM.", ("hmm",)
    )
    word_shapes: bool = _field(
        False,
        bool,
        "Favour the tags that the helpers give to words of like frequency, length and case.",
        ("hmm",),
    )
    states: int | None = _field(
        None,
        int,
        "Default: as many as the dictionary, text or helpers have tags; else 16.",
        ("hmm",),
        1,
        1000,
    )
    l2: float = _field(1.0, float, "The penalty on squared feature weights.", ("hmm",))
    dictionary: Any = _field(
        None,
        object,
        "The tags that words may take: word<TAB>tags lines, or a tagged corpus.",
        ("hmm",),
    )
    tagger: Any = _field(
        None,
        object,
        "An hmm model that tags the text. The new model keeps a copy.",
        (*_INDUCED, "tsg"),
    )
    joint: bool = _field(
        False, bool, "Train over the tagger's lattice, not its best tags.", _LATTICE
    )
    lattice_tags: int = _field(
        3, int, "The likeliest tags that a lattice keeps for each word.", _LATTICE, 1, 64
    )
    rules: Any = _field(
        (), list, "Files of rules that bias arcs. 'universal' names the built-in rules.", _INDUCED
    )
    known_heads: bool = _field(
        False, bool, "Let the heads in the data constrain the trees.", _INDUCED
    )
    levels: Any = _field(
        ("lcfg", "cfg", "sh"), list, "The Pitman-Yor levels under the fragments.", ("tsg",)
    )
    chains: int = _field(1, int, "Chains to run side by side.", ("tsg",), 1, 1000)
    hidden: int = _field(32, int, "The width of the network.", ("neural",), 1, 4096)
    learning_rate: float = _field(0.003, float, "Adam's step size.", ("neural",))

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                object.__setattr__(self, field.name, _checked(field, value))
        for level in self.levels:
            require_choice("level", level, ("lcfg", "cfg", "sh"))
        if self.joint and (self.tagger is None or self.method not in _LATTICE):
            raise InputError(
                f"--joint needs --tagger, and one of the methods {', '.join(_LATTICE)}."
            )
        if self.pools and self.start not in (None, "random"):
            raise InputError("pools draw random starts. Leave out --start, or --pools.")
        if self.word_shapes and self.method == "hmm" and not self.helpers:
            raise InputError("--word_shapes needs --helpers.")
        if self.method == "mixture" and not self.helpers:
            raise InputError("--method=mixture needs --helpers: treebanks of other languages.")

    @classmethod
    def of(cls, **keywords: Any) -> "Settings":
        known = [field.name for field in dataclasses.fields(cls)]
        for name in keywords.keys() - set(known):
            raise InputError(f"unknown setting {name!r}. {suggest(name, known)}")
        return cls(**keywords)

    def unused(self) -> list[str]:
        """The settings that were given, and that the method has no use for."""
        return [
            field.name
            for field in dataclasses.fields(self)
            if self.method not in field.metadata["methods"]
            and getattr(self, field.name) != field.default
        ]

    def resolved(self) -> "Settings":
        """Drops unused settings, and fills in the method's own defaults."""
        fields: dict[str, Any] = {field.name: field for field in dataclasses.fields(self)}
        own = dataclasses.replace(self, **{name: fields[name].default for name in self.unused()})
        evg, neural = own.method in ("evg", "l-evg"), own.method == "neural"
        rich = evg or neural or own.method == "auto"
        pools = own.pools or (3 if evg and own.start in (None, "random") else None)
        defaults: dict[str, Any] = {
            "iterations": _ITERATIONS.get(own.method, 100),
            "child_valence": 2 if rich else 1,
            "order": "outward" if rich else "inward",
            "pools": pools,
            "start": "random" if pools else "harmonic",
            "tolerance": 1e-6 if pools else _TOLERANCES.get(own.method, 0.0),
            "batch_size": 64 if neural else None,
            "alpha": 1.0 if evg else 0.25,
            "smoothing": "skip-head" if evg else "none",
            "cutoff": {"l-evg": 100, "neural": 20}.get(own.method),
        }
        return dataclasses.replace(
            own, **{k: v for k, v in defaults.items() if getattr(own, k) is None}
        )

    def described(self) -> dict[str, Any]:
        """The settings that the method uses, as JSON. A file appears by its name alone."""
        return {
            field.name: _described(getattr(self, field.name))
            for field in dataclasses.fields(self)
            if self.method in field.metadata["methods"]
        }


def _described(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_described(item) for item in value]
    if isinstance(value, str | os.PathLike):
        return os.path.basename(value)
    if value is None or isinstance(value, int | float):
        return value
    return getattr(value, "__name__", type(value).__name__)


def _checked(field: dataclasses.Field, value: Any) -> Any:
    kind, (least, most) = field.metadata["kind"], field.metadata["range"]
    if kind is list:
        if isinstance(value, str):
            return tuple(filter(None, value.split(",")))
        return tuple(value) if isinstance(value, list | tuple) else (value,)
    if isinstance(kind, tuple) and not (field.name == "edge_types" and callable(value)):
        require_choice(field.name.replace("_", " "), value, kind)
    if kind is bool and not isinstance(value, bool):
        raise InputError(f"--{field.name} must be true or false, not {value!r}.")
    if kind in (int, float):
        numeric = isinstance(value, numbers.Integral if kind is int else numbers.Real)
        if not (numeric and math.isfinite(value) and least <= value <= most):
            lower = "above 0" if 0 < least < 1 else f"of at least {least}"
            upper = f" and at most {most}" if most < 2**31 - 1 or (numeric and value > most) else ""
            noun = "a whole number" if kind is int else "a number"
            raise InputError(f"--{field.name} must be {noun} {lower}{upper}, not {value!r}.")
        return kind(value)
    return value
