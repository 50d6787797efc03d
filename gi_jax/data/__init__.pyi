from .batches import Batch, Batches, batch, precision
from .corpora import Corpus, encode

__all__ = ["Batch", "Batches", "Corpus", "batch", "encode", "precision"]
