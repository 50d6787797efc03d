"""The tags and relations of Universal Dependencies 2. Saved weights depend on their order."""

TAGS = (
    *("ADJ", "ADP", "ADV", "AUX", "CCONJ", "DET", "INTJ", "NOUN", "NUM", "PART", "PRON", "PROPN"),
    *("PUNCT", "SCONJ", "SYM", "VERB", "X"),
)
RELATIONS = (
    *("acl", "advcl", "advmod", "amod", "appos", "aux", "case", "cc", "ccomp", "clf", "compound"),
    *("conj", "cop", "csubj", "dep", "det", "discourse", "dislocated", "expl", "fixed", "flat"),
    *("goeswith", "iobj", "list", "mark", "nmod", "nsubj", "nummod", "obj", "obl", "orphan"),
    *("parataxis", "punct", "reparandum", "root", "vocative", "xcomp"),
)
_VERSION_1 = {
    "dobj": "obj",
    "nsubjpass": "nsubj",
    "csubjpass": "csubj",
    "auxpass": "aux",
    "name": "flat",
    "mwe": "fixed",
    "neg": "advmod",
}
_RELATION_IDS = {name: index for index, name in enumerate(RELATIONS)}
_RELATION_IDS |= {old: _RELATION_IDS[new] for old, new in _VERSION_1.items()}


def relation_id(label: str) -> int:
    """The index of a label's universal part, or -1."""
    return _RELATION_IDS.get(label.partition(":")[0].lower(), -1)
