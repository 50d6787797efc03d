"""Names the kinds of file that gi-jax cannot read, so that none is taken for running text."""

import re

from gi_jax.errors import InputError

_PLAIN = "Save its text as plain text, in UTF-8."
_BY_BYTES = {
    rb"%PDF-": ("a PDF", "Copy its text into a plain text file, in UTF-8."),
    rb"\xd0\xcf\x11\xe0": (
        "a Word or Excel file",
        "Save it as plain text (a table as CSV), in UTF-8.",
    ),
    rb"\{\\rtf": ("rich text (RTF)", _PLAIN),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": ("a 7z, RAR or zstd archive", "Unpack it first."),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": ("a picture", "Give its text as plain text."),
    rb"(?s)RIFF....WAVE|ID3[\2-\4]|OggS\0|fLaC\0|\0...ftyp": (
        "a recording",
        "Give its transcription.",
    ),
    rb"SQLite format 3|PAR1\x15": ("a database", "Export its text as plain text, in UTF-8."),
    rb"gi-jax \{": ("a gi-jax model", "Pass it as --model."),
}
_BY_TEXT = {
    r'(\[\s*)*\{\s*"[^"\n]*"\s*:|(\[\s*)+"[^"\n]*"\s*(,\s*"|\]\s*([,\]]|$))': (
        "JSON",
        "Export its text as CoNLL-U, or as plain text with a sentence a line.",
    ),
    r'File type = "ooTextFile': ("a Praat TextGrid", "Import it in ELAN, and save it as .eaf."),
    r"@(UTF8|Begin)\s": ("a CHAT transcript", "Import it in ELAN, and save it as .eaf."),
    r"WEBVTT|\d+\s+\d\d:\d\d:\d\d,\d+ -->": (
        "a file of subtitles",
        "Import it in ELAN, and save it as .eaf.",
    ),
    r"(%.*\s+)*\\documentclass": ("LaTeX", _PLAIN),
}
_BY_ROOT = {
    "html": ("a web page (HTML)", _PLAIN),
    "lift": ("a LIFT lexicon", "Pass it as --dictionary."),
    "languageproject": ("a whole FLEx project", "In FLEx, export the texts as FLExText."),
    "tei": ("TEI XML", _PLAIN),
}


def _refusal(name: str, kind: str, remedy: str) -> InputError:
    return InputError(f"{name}:1: this is {kind}, which gi-jax cannot read here. {remedy}")


def refuse_binary(name: str, head: bytes) -> None:
    for pattern, found in _BY_BYTES.items():
        if re.match(pattern, head):
            raise _refusal(name, *found)


def refuse_other_text(name: str, start: str) -> None:
    for pattern, found in _BY_TEXT.items():
        if re.match(pattern, start.lstrip()[:2000]):
            raise _refusal(name, *found)


def other_xml(name: str, root: str) -> InputError:
    other = (
        f"XML with a <{root:.40}> element",
        "Export FLExText, ELAN's .eaf, CoNLL-U or plain text.",
    )
    return _refusal(name, *_BY_ROOT.get(root.lower(), other))
