"""A trained model, as users hold it."""

from gi_jax.corpus.lines import Path
from gi_jax.errors import InputError
from gi_jax.storage import model_file


class Model(model_file.Record):
    """What `train` and `load` return. It displays itself in a notebook.

    Attributes:
        kind: `dmv`, `tsg` or `hmm`.
        settings: The settings that it was trained with.
        vocabulary: Its tags and words.
        parameters: NumPy arrays by name.
        training: The size and checksum of its data, and the objective at each iteration.
        tagger: The tagger that it was trained with, if any.
    """

    def save(self, path: Path) -> None:
        model_file.write(self, path)

    def __repr__(self) -> str:
        return f"<gi_jax.Model: {self.settings['method']}, {len(self.vocabulary['tags'])} tags>"

    def _repr_html_(self) -> str:
        from gi_jax.recipes import inspection

        return inspection.as_html(inspection.sections(self))


def load(path: Path) -> Model:
    """Reads a model file, and checks its version, checksum and shapes."""
    return model_file.read(path, Model)


def as_model(model: Model | Path) -> Model:
    return model if isinstance(model, Model) else load(model)


def as_tagger(model: Model | Path) -> Model:
    """An `hmm` model, or the one inside a model that was trained from words."""
    loaded = as_model(model)
    if (loaded.tagger or loaded).kind != "hmm":
        raise InputError("this model is a parser, not a tagger. Train one with --method=hmm.")
    return loaded.tagger or loaded


def as_parser(model: Model | Path) -> Model:
    loaded = as_model(model)
    if loaded.kind == "hmm":
        raise InputError("this model is a tagger, not a parser. Use it with tag, or as --tagger.")
    return loaded
