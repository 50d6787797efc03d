"""The universal tags of the names that linguists give to categories."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence

from gi_jax.corpus.tags import canonical

# English names and abbreviations, then Spanish, Portuguese, French, German and Russian.
_NAMES = {
    "ADJ": "a aj adjective adjectival adjct qual adjetivo adjectif adjektiv прил прилагательное "
    "ord ordnum ordinal",
    "ADP": "p pp po prep post postp pstp posp pspo psp preposition postposition adposition "
    "preposicion posposicion postposicion preposicao posposicao praposition предлог послелог",
    "ADV": "av advb adverb adverbial adverbio adverbe нар наречие ideo ideoph ideophone "
    "proadv proadverb",
    "AUX": "auxiliary auxiliar auxiliaire cop copula copule vaux auxv modal",
    "CCONJ": "conj cnj conn connective conjunction coord coordconn coordconj coordinator "
    "coordinating conjuncion conjuncao conjonction konjunktion союз",
    "DET": "art article determiner dem demonstrative quant quantifier dtm articulo artigo artikel "
    "determinante determinant demostrativo demonstrativo",
    "INTJ": "interj intrj itj ij interjection excl exclamation interjeccion interjeicao "
    "interjektion "
    "межд междометие",
    "NOUN": "n noun nom nome nomen nombre subst sust substantive sustantivo substantivo substantiv "
    "nominal cn nc clf classifier сущ существительное",
    "NUM": "number numeral numero card cardnum cardinal numerale числ числительное",
    "PART": "prt ptc ptcl pcl particle particula particule partikel neg negation negator q "
    "част частица",
    "PRON": "pro prn pronoun proform pers pronombre pronome pronom pronomen мест местоимение",
    "PROPN": "nprop npr prop proper propernoun propname name propio proprio propre eigenname",
    "PUNCT": "punc punctuation",
    "SCONJ": "comp complementizer complementiser sub subord subordconn subordconj subordinator "
    "subordinating rel relativizer relativiser",
    "SYM": "symbol",
    "VERB": "v vb vi vt vtr vintr vitr vd vdt vbt verb verbo verbe гл глаг глагол",
    "X": "foreign",
}
_PENN = {
    "ADJ": "JJ JJR JJS",
    "ADP": "IN RP",
    "ADV": "RB RBR RBS WRB",
    "AUX": "MD",
    "CCONJ": "CC",
    "DET": "DT PDT WDT",
    "INTJ": "UH",
    "NOUN": "NN NNS",
    "NUM": "CD",
    "PART": "POS TO",
    "PRON": "EX PRP PRP$ WP WP$",
    "PROPN": "NNP NNPS",
    "PUNCT": ". , : `` '' ( ) -LRB- -RRB- HYPH NFP",
    "SYM": "# $",
    "VERB": "VBD VBG VBN VBP VBZ",
    "X": "FW LS",
}
_EXACT = {name: tag for tag, names in _PENN.items() for name in [tag, *names.split()]}
_TABLE = {name: tag for tag, names in _NAMES.items() for name in [tag.lower(), *names.split()]}
# In a name of several words, the first of these that any word gives decides: "auxiliary verb".
_NARROW = ("PROPN", "AUX", "SCONJ", "PRON", "PART")
_ORDINARY_WORDS = frozenset(["a", "p", "q", "x", "po", "rel", "sub", "pers", "neg"])


@functools.lru_cache(4096)
def _built_in(category: str) -> str | None:
    plain = unicodedata.normalize("NFD", category.lower())
    plain = re.sub("(?<=[a-z])[\u0300-\u036f]", "", plain)
    words = re.findall(r"[^\W\d_]+", unicodedata.normalize("NFC", plain))
    if (whole := "".join(words)) in _TABLE or not words:
        return _TABLE.get(whole)
    if {"affix", "suffix", "prefix", "sfx", "pfx"} & set(words):
        return None
    known = [
        _TABLE.get(word) or _TABLE.get(word.removesuffix("s") * (len(word) > 4)) for word in words
    ]
    found = [
        tag for tag, word in zip(known, words, strict=True) if tag and word not in _ORDINARY_WORDS
    ]
    if len(words) > 4:
        return None
    if " " not in category:  # In `v.tr` or `n:poss`, the first part is the category.
        return "PROPN" if "PROPN" in found else known[0]
    return next((tag for tag in _NARROW if tag in found), found[-1] if found else None)


def universal_tag(category: str, tag_map: Mapping[str, str] | None = None) -> str | None:
    """By the user's map, and then by the built-in table. None if neither has it."""
    if tag_map:
        spellings = (
            category,
            canonical(category),
            category.replace("_", " "),
            category.replace(" ", "_"),
        )
        category = next((tag_map[own] for own in spellings if own in tag_map), category)
    return _EXACT.get(category) or _built_in(category.replace("_", " ")[:100])


def look_like_categories(values: Sequence[str], named_so: bool) -> bool:
    """Whether a column holds categories and not glosses: known names, or few names used often.

    `named_so` says that its name or place suggests categories, which is never enough.
    """
    stems = [own for own in values if own and own[0] not in "-=" and own[-1] not in "-="]
    distinct = set(stems)
    known = {own for own in distinct if universal_tag(own)}
    if len(known) > 0.3 * len(distinct) and sum(own in known for own in stems) > 0.4 * len(stems):
        return True
    closed = len(distinct) <= min(60, len(stems) / 3) or 3 * len(known) >= len(distinct) > 0
    return named_so and closed and (bool(known) or sum(map(len, distinct)) <= 5 * len(distinct))
