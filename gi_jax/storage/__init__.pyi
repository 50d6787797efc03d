from .container import is_container
from .model_file import Record, parts_of, record_of, tagger_of, tagger_record

__all__ = ["Record", "is_container", "parts_of", "record_of", "tagger_of", "tagger_record"]
