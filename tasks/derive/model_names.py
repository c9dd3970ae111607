"""Matches the models that people name, in catalogues and actions, to those of the roster."""

import re


def plain(name: str) -> str:
    """A name without what systems differ in: letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.upper())


def models_named(text: str | None) -> list[str]:
    """The starts of names that a cell lists. None at all stands for every model."""
    names = [_plain_model(name) for name in re.split(r"[,;|/\n]", text or "")]
    return [] if "ALL" in names else list(filter(None, names))


def fit_of_model(named: str | None, model: str | None) -> int | None:
    """How closely a cell names this model: 0 if it is for all, more for a longer name, and None if it does not apply."""
    names = models_named(named)
    if not names:
        return 0
    return max((len(name) for name in names if _plain_model(model or "").startswith(name)), default=None)


def _plain_model(name: str) -> str:
    return re.sub(r"^(?:AIRBUS|BOEING)?(?:B(?=7))?", "", plain(name))
