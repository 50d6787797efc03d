from .decoding import Decoder
from .fragments import FragmentScorer
from .grammars import PARSING_FLOOR, Corrected, Ensemble, GrammarScorer, sketch_of
from .guide import GuideLabeller, GuideScorer
from .guide_tagger import GuideTagger, Read, can_teach_tags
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
    "GuideLabeller",
    "GuideScorer",
    "GuideTagger",
    "HmmTagger",
    "MixtureWeights",
    "Parser",
    "Passage",
    "Read",
    "Request",
    "Scorer",
    "Tagger",
    "can_teach_tags",
    "sketch_of",
]
