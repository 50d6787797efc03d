"""Small files in the layouts of FLEx, Toolbox and ELAN, in a language made up for these tests."""

WORDS = [["Mí", "tokana", ",", "sé", "."], ["Lo", "miku"]]
TAGS = [["PRON", "VERB", "PUNCT", None, "PUNCT"], ["NOUN", "ADP"]]


def item(kind, text, lang="xx"):
    return f'<item type="{kind}" lang="{lang}">{text}</item>'


def _flex_word(form, category, *morphs):
    inner = "".join(
        f'<morph type="{kind}">{item("txt", own)}{item("gls", gloss)}{item("msa", msa)}</morph>'
        for kind, own, gloss, msa in morphs
    )
    tag = category and item("pos", category)
    return f"<word>{item('txt', form)}<morphemes>{inner}</morphemes>{tag}</word>"


def flex(phrase="phrase", own_categories=True):
    def word(form, category, *morphs):
        return _flex_word(form, category * own_categories, *morphs)

    first = word("Mí", "pro", ("stem", "mí", "1SG", "pro"))
    first += word(
        "tokana",
        "Transitive verb",
        ("root", "toka", "see", "vt"),
        ("suffix", "-na", "PST", "v:Any"),
    )
    first += f"<word>{item('punct', ',')}</word>" + word(
        "sé", "evid", ("stem", "sé", "REP", "evid")
    )
    first += f"<word>{item('punct', '.')}</word>"
    second = word("Lo", "n", ("stem", "lo", "house", "n")) + word(
        "miku", "post", ("stem", "miku", "in", "post")
    )
    phrases = (
        f'<{phrase} speaker="A"><words>{first}</words>{item("gls", "I saw it", "en")}</{phrase}>\n'
    )
    phrases += f"<{phrase}><words>{second}</words></{phrase}>"
    text = f"<paragraphs><paragraph><phrases>{phrases}</phrases></paragraph></paragraphs>"
    return (
        f'<?xml version="1.0"?>\n<document><interlinear-text>{text}</interlinear-text></document>'
    )


# The columns line up by bytes, and the first record wraps.
TOOLBOX = """\\_sh v3.0  400  Text

\\id a story
\\ref 1
\\tx Mí tokana,
\\mb mí toka -na
\\ge 1SG see  -PST
\\ps pro vt   -sfx

\\tx sé.
\\mb sé
\\ge REP
\\ps evid
\\ft I saw
it

\\ref 2
\\tx Lo    miku
\\mb lo    miku
\\ge house in
\\ps n     post
"""


def _tier(name, annotations, parent="", speaker="", kind=None):
    attributes = f'TIER_ID="{name}" LINGUISTIC_TYPE_REF="{kind or name}" PARTICIPANT="{speaker}"'
    body = ""
    for own, link, value in annotations:
        tag, links = "REF_ANNOTATION", f'ANNOTATION_REF="{link}"'
        if isinstance(link, int):
            tag, links = (
                "ALIGNABLE_ANNOTATION",
                f'TIME_SLOT_REF1="t{link}" TIME_SLOT_REF2="t{link + 1}"',
            )
        value = f"<ANNOTATION_VALUE>{value}</ANNOTATION_VALUE>"
        body += f'<ANNOTATION><{tag} ANNOTATION_ID="{own}" {links}>{value}</{tag}></ANNOTATION>\n'
    return f'<TIER {attributes} PARENT_REF="{parent}">{body}</TIER>'


def elan(*tiers):
    slots = "".join(f'<TIME_SLOT TIME_SLOT_ID="t{n}" TIME_VALUE="{n}00"/>' for n in range(1, 6))
    body = "".join(_tier(*tier) for tier in tiers)
    body = f"<TIME_ORDER>{slots}</TIME_ORDER>{body}"
    return f'<?xml version="1.0"?>\n<ANNOTATION_DOCUMENT>{body}</ANNOTATION_DOCUMENT>'


def _under(prefix, links, values):
    return [(f"{prefix}{n}", *pair) for n, pair in enumerate(zip(links, values, strict=True))]


_UNITS = [f"w{n}" for n in range(5)]
# The tiers' names say nothing, so only their structure can tell them apart.
ELAN = elan(
    ("one", [("r0", 1, "story.001"), ("r1", 3, "story.002")], "", "A"),
    ("two", _under("f", ["r0", "r1"], ["I saw it", "in the house"]), "one", "A"),
    ("three", _under("s", ["r0", "r1"], ["Mí tokana, sé.", "Lo miku"]), "one", "A"),
    (
        "four",
        _under("w", ["s0"] * 3 + ["s1"] * 2, ["Mí", "tokana", "sé", "Lo", "miku"]),
        "three",
        "A",
    ),
    ("five", _under("g", _UNITS, ["1SG", "see-PST", "REP", "house", "in"]), "four", "A"),
    ("six", _under("p", _UNITS, ["pro", "vt", "evid", "n", "post"]), "four", "A"),
)
LIFT = """<?xml version="1.0"?><lift version="0.13">
<entry><lexical-unit><form lang="xx"><text>lo</text></form></lexical-unit>
<sense><grammatical-info value="Noun"/><gloss><text>particle</text></gloss></sense></entry>
<entry><lexical-unit><form lang="xx"><text>na</text></form></lexical-unit>
<trait name="morph-type" value="suffix"/><sense><grammatical-info value="Verb"/></sense></entry>
</lift>"""
