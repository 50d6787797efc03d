"""The recipe of the guide's shipped weights, for launch/train_guide.py."""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    # An epoch is `batches` of `rows` of 64 words. `synthetic`, `nothing_known` and `guessed_tags`
    # are the shares of texts that are new languages, have no word list, and have a tagger's tags.
    shared = {"batches": 100, "rows": 32, "nothing_known": 0.18}
    tagger = shared | {"synthetic": 0.3}
    parser = shared | {"synthetic": 0.45, "guessed_tags": 0.45, "guessed_versions": 6}
    encoded = {"synthetic": 0.0, "nothing_known": 0.55, "rows_of_a_text": 24}
    listed = {"nothing_known": 0.35, "seed": 1}
    return ConfigDict(
        {
            # For calibration. Only the `last` run of the parser, which follows it, sees them.
            # That run is averaged with the one before.
            "held_out": ["mt", "ka", "ha", "sq", "ml"],
            "guide": {
                "tagger": [  # The second run starts from the first. Their mean is kept.
                    tagger | {"epochs": 36, "rate": 3e-3, "rows_of_a_text": 24},
                    tagger | {"epochs": 40, "rate": 2e-3, "rows_of_a_text": 32, "seed": 1},
                ],
                "parser": parser | {"epochs": 96, "rate": 2e-3, "rows_of_a_text": 56},
                "last": parser
                | {"epochs": 24, "rate": 1e-3, "rows_of_a_text": 24, "seed": 2}
                | {"guessed_tags": 0.3, "guessed_versions": 2, "held_out_copies": 2},
            },
            "encoder": {
                "checksum": "6fd4797bc397c3b8b55d6bb5740366b57e6a3ce91c04c77f22aafc0c128e6feb",
                # The words to encode of each language, and of those that the encoder never read.
                "words": 6000,
                "few_words": 2500,
                "unknown": [
                    "apu",
                    "arh",
                    "arr",
                    "cop",
                    "egy",
                    "ess",
                    "nmf",
                    "pay",
                    "sme",
                    "sms",
                    "wo",
                    "mt",
                ],
                "tagger": [tagger | encoded | {"epochs": 10, "rate": 2e-3}],
                "parser": parser | encoded | {"epochs": 12, "rate": 1e-3, "guessed_tags": 0.65},
                "seed": 0,
                "again": {  # A second round, on other excerpts, with more word lists.
                    "averaged": True,  # With the first round.
                    "seed": 1,
                    "words": 12000,
                    "few_words": 1200,
                    "tagger": [tagger | encoded | listed | {"epochs": 20, "rate": 1.5e-3}],
                    "parser": parser
                    | encoded
                    | listed
                    | {"epochs": 24, "rate": 1e-3, "guessed_tags": 0.65},
                },
            },
        }
    )
