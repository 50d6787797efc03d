"""What the configs share. `launch/experiment_runs.py` says what a row may hold."""

from typing import Any

from ml_collections import ConfigDict

Row = dict[str, Any]
TARGETS = ["pt", "tr", "bg", "ja", "el", "sv", "es", "sl", "nl", "da"]
TARGETS_WITH_WORDS = [language for language in TARGETS if language != "ja"]
# Those of Gillenwater et al.
TWELVE_LANGUAGES = ["bg", "cs", "de", "da", "en", "es", "ja", "nl", "pt", "sv", "sl", "tr"]
SHORT = {"max_length": 10}
PENN_SHORT = SHORT | {"tags": "xpos"}
_ROW_KEYS = ("paper", "helpers", "dictionary", "tagger", "sentences", "seeds", "curve")


def row(name: str, method: str, **keywords: Any) -> Row:
    own = {key: keywords.pop(key) for key in _ROW_KEYS if key in keywords}
    if method == "tsg":  # The paper's own start.
        keywords.setdefault("start", "harmonic")
    return {"name": name, "settings": {"method": method} | keywords} | own


def extended(child_valence: int, stop_valence: int) -> dict[str, Any]:
    """The E-DMV(c, s) of Gillenwater et al."""
    return {"child_valence": child_valence, "stop_valence": stop_valence, "backoff": 1 / 3}


def experiment(title: str, settings: dict[str, Any], rows: list[Row], **options: Any) -> ConfigDict:
    return ConfigDict(settings | {"experiment": {"title": title, "rows": rows} | options})


def rows_of(config: ConfigDict, *names: str) -> list[Row]:
    """Rows of another config, without its paper's figures. Their finished runs are reused."""
    rows = {entry["name"]: entry for entry in config.experiment.rows}
    return [{key: value for key, value in rows[name].items() if key != "paper"} for name in names]
