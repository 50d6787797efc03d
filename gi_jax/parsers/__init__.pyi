from .decoding import Decoder
from .fragments import FragmentScorer
from .grammars import PARSING_FLOOR, Corrected, Ensemble, GrammarScorer, sketch_of
from .hmm import HmmTagger
from .parser import MixtureWeights, Parser
from .parts import Passage, Request, Scorer, Tagger

__all__ = [
    "PARSING_FLOOR",
    "Corrected",
    "Decoder",
    "Ensemble",
    "FragmentScorer",
    "GrammarScorer",
    "HmmTagger",
    "MixtureWeights",
    "Parser",
    "Passage",
    "Request",
    "Scorer",
    "Tagger",
    "sketch_of",
]
