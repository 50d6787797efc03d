from .container import is_container
from .guide import shipped
from .model_file import Record, parser_of, parts_of, record_of, tagger_of, tagger_record
from .pretrained import locate_encoder

__all__ = [
    "Record",
    "is_container",
    "locate_encoder",
    "parser_of",
    "parts_of",
    "record_of",
    "shipped",
    "tagger_of",
    "tagger_record",
]
