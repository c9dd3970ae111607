"""A shop's ruling, as the words of its finding give it."""

import polars as pl

_NO_FAULT = (
    r"\b(?:nff|ntf|ndf|cnd|rtok|retest(?:ed)? ok|no (?:\w+ )?(?:fault|failure|defect|trouble|problem|anomal\w+|finding)s?\b"
    r"(?: (?:was |were |could be )?(?:found|detected|noted|confirmed|observed))?"
    r"|(?:(?:fault|failure|defect|complaint|squawk) )?(?:(?:could ?|can ?|was |did )?not|unable to|can't) (?:be )?"
    r"(?:confirm|duplicat|reproduc|verif|replicat)\w*(?: (?:the )?(?:reported )?(?:fault|failure|defect|complaint))?"
    r"|unconfirmed(?: (?:fault|failure))?|(?:tested|tests?|checked|checks|found) (?:ok|good|serviceable|satisfactor\w+|sat)"
    r"|passed (?:all |the )?(?:\w+ )?(?:tests?|atp)|within (?:all )?(?:limits|spec\w*|tolerances?)"
    r"|(?:check|test)s? (?:passed|negative|ok)|(?:nil|none|nothing) found|none$"
    r"|kein fehler\w*|ohne befund|aucune? (?:défaut|panne|anomalie)|sin (?:falla|defecto|avería))\b"
)
_FAULT = (
    r"\b(?:fail\w*|fault\w*|defect\w*|confirmed|worn|wear|crack\w*|leak\w*|broken?|burn\w*|short\w*|seiz\w*|stuck|stick\w*|jam\w*"
    r"|corro\w*|damag\w*|contaminat\w*|erod\w*|erosion|fractur\w*|shear\w*|torn|bent|loose|blown|inop\w*|intermittent"
    r"|drift\w*|degrad\w*|deteriorat\w*|overheat\w*|spall\w*|pitt\w*|scored|clog\w*|blocked|ruptur\w*|chaf\w*|weak|noisy"
    r"|open circuit|out of (?:tolerance|limits?|spec\w*|calibration|adjustment|range)|ingress|unserviceable|malfunction\w*"
    r"|defekt\w*|undicht|gebrochen|verschlissen|fuite|usée?s?|fissurée?s?|fuga|desgast\w*|roto)\b"
)
_DENIED = (
    r"\b(?:no|not|nil|without|normal|routine|minor|light|slight|cosmetic)(?: signs? of| evidence of)? \w+(?: or \w+)?"
)
# A fault that was only sought, or only reported.
_SOUGHT = (
    r"\b(?:leak\w*|crack|damage|corrosion|wear) (?:check|test|inspection)|\b(?:checked|inspected|tested) for \w+"
    r"|\b(?:customer|operator|crew|pilot) report(?:s|ed) \w+"
    r"|(?:not|unable to) (?:confirm|duplicate|reproduce|verify) (?:the )?(?:reported )?\w+"
)
NO_FAULT_FOUND = r"(?i)\bnff\b|no (?:fault|failure|defect)s? found"
_OUTRIGHT = rf"{NO_FAULT_FOUND}|(?:not|unable to) (?:be )?(?:confirm|duplicat|reproduc)"
_PENDING = r"\b(?:pending|awaiting|in work|in progress|under (?:investigation|evaluation)|tbd|tba)\b"


def ruling_in(finding: pl.Expr) -> pl.Expr:
    """True for a fault, and false for no fault found. Words that say neither make no ruling."""
    text = finding.str.to_lowercase()
    is_cleared = text.str.contains(_NO_FAULT)
    # `Seal leaking, replaced, tested OK` is a fault, and `Leaks, no fault found` is none. `NFF; later cracked` is in doubt.
    afterwards = text.str.extract(f"(?s)((?:{_OUTRIGHT}).*)")
    return (
        pl.when(text.str.contains(_PENDING))
        .then(None)
        .when(afterwards.is_not_null())
        .then(pl.when(~_names_a_fault(afterwards)).then(False))
        .when(_names_a_fault(text))
        .then(True)
        .when(is_cleared)
        .then(False)
    )


def _names_a_fault(text: pl.Expr) -> pl.Expr:
    return (
        text.str.replace_all(_SOUGHT, ".")
        .str.replace_all(_NO_FAULT, ".")
        .str.replace_all(_DENIED, ".")
        .str.contains(_FAULT)
    )
