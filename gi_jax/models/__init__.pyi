from .dmv import DMV, ChildBackoff, Grammar, GrammarModel
from .evg import lexicalise, smooth_children
from .helpers import Helper, align_helpers
from .hmm import HMM, FeatureHMM, HmmTables, Transitions
from .lexicon import Lexicon
from .mixtures import Mixture, expand
from .multinomials import normalize
from .neural import NeuralDMV
from .priors import Prior, Rule, compile_rules, read_rules
from .starts import harmonic, neutral, random_starts, uniform
from .word_order import closed_class_rules, order_rules

__all__ = [
    "DMV",
    "HMM",
    "ChildBackoff",
    "FeatureHMM",
    "Grammar",
    "GrammarModel",
    "Helper",
    "HmmTables",
    "Lexicon",
    "Mixture",
    "NeuralDMV",
    "Prior",
    "Rule",
    "Transitions",
    "align_helpers",
    "closed_class_rules",
    "compile_rules",
    "expand",
    "harmonic",
    "lexicalise",
    "neutral",
    "normalize",
    "order_rules",
    "random_starts",
    "read_rules",
    "smooth_children",
    "uniform",
]
