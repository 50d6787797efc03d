"""The methods by name, and the config that a user's settings make."""

import logging
from collections.abc import Mapping

from gi_jax.errors import InputError, require_choice, suggest
from gi_jax.methods import (
    auto,
    em,
    hmm,
    lexicalised,
    mixture,
    neural,
    pr,
    rules,
    supervised,
    tsg,
    vb,
)
from gi_jax.methods.config import Method, Setting

logger = logging.getLogger(__name__)

DEFAULT = "auto"
METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        auto.Auto,
        *(rules.Rules, supervised.Supervised, em.EM, em.ViterbiEM, vb.VB, pr.PRS, pr.PRAS),
        *(vb.EVG, lexicalised.LEVG, mixture.Mixture, hmm.HMM, tsg.TSG, neural.Neural),
    )
}


def all_settings() -> dict[str, dict[str, Setting]]:
    """Each setting, as each method that has it declares it."""
    found: dict[str, dict[str, Setting]] = {}
    for name, method in METHODS.items():
        for own in method.settings().values():
            found.setdefault(own.name, {})[name] = own
    return found


def configure(keywords: Mapping[str, object], warn: bool = True) -> Method:
    """A value of None means the method's default. Another method's setting gets a warning."""
    given = {name: value for name, value in keywords.items() if value is not None}
    name, known = str(given.pop("method", DEFAULT)), all_settings()
    require_choice("method", name, METHODS)
    for key in keywords.keys() - {"method", *known}:
        raise InputError(f"unknown setting {key!r}. {suggest(key, ['method', *known])}")
    for key in [key for key in given if name not in known[key]]:
        other = next(iter(known[key].values()))
        if other.checked(given.pop(key)) != other.default:
            if key == "joint":
                raise InputError(f"--joint needs --tagger, and one of {', '.join(known[key])}.")
            if warn:
                logger.warning("--%s has no effect with --method=%s.", key, name)
    return METHODS[name](**given)  # type: ignore[arg-type]
