from . import charts, data, evaluation, learners, models, plots
from .api.curves import accuracy_by_corpus_size
from .api.model import Model, load
from .api.parsing import arc_posteriors, generate, log_likelihoods, parse, tag
from .api.reporting import inspect, report
from .api.suggestions import suggest
from .api.training import train
from .corpus.reader import read, sample
from .corpus.sentence import Sentence
from .corpus.writer import write
from .errors import InputError
from .evaluation.scoring import evaluate
from .storage.checkpoints import Checkpoint

__version__: str

__all__ = [
    "Checkpoint",
    "InputError",
    "Model",
    "Sentence",
    "accuracy_by_corpus_size",
    "arc_posteriors",
    "charts",
    "data",
    "evaluate",
    "evaluation",
    "generate",
    "inspect",
    "learners",
    "load",
    "log_likelihoods",
    "models",
    "parse",
    "plots",
    "read",
    "report",
    "sample",
    "suggest",
    "tag",
    "train",
    "write",
]
