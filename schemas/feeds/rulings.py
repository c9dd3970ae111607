"""A shop's ruling, as the words of its finding give it."""

import polars as pl

_NO_FAULT = (
    r"\b(?:nff|ntf|ndf|cnd|rtok|retest(?:ed)? ok|no (?:\w+ )?(?:fault|failure|defect|trouble|problem|anomal\w+|finding)s?\b"
    r"(?: (?:was |were |could be )?(?:found|detected|noted|confirmed|observed))?"
    r"|(?:(?:fault|failure|defect|complaint|squawk) )?(?:(?:could ?|can ?|was |did )?not|unable to|can't) (?:be )?"
    r"(?:confirm|duplicat|reproduc|verif|replicat)\w*(?: (?:the )?(?:reported )?(?:fault|failure|defect|complaint))?"
    r"|unconfirmed(?: (?:fault|failure))?|(?:tested|tests?|checked|checks|found) (?:ok|good|serviceable|satisfactor\w+|sat)"
    r"|passed (?:all |the )?(?:\w+ )?(?:tests?|atp)|within (?:all )?(?:limits|spec\w*|tolerances?)"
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
_PENDING = r"\b(?:pending|awaiting|in work|in progress|under (?:investigation|evaluation)|tbd|tba)\b"


def ruling_in(finding: pl.Expr) -> pl.Expr:
    """True for a fault, and false for no fault found. Words that say neither make no ruling."""
    text = finding.str.to_lowercase()
    is_cleared = text.str.contains(_NO_FAULT)
    names_a_fault = text.str.replace_all(_NO_FAULT, ".").str.replace_all(_DENIED, ".").str.contains(_FAULT)
    # `Seal leaking, replaced, tested OK` is a fault. `Leak reported, no fault found` is none.
    is_cleared_outright = text.str.contains(
        r"\bnff\b|no (?:fault|failure|defect)s? found|not (?:be )?(?:confirm|duplicat|reproduc)"
    )
    return (
        pl.when(text.str.contains(_PENDING))
        .then(None)
        .when(is_cleared_outright | (is_cleared & ~names_a_fault))
        .then(False)
        .when(names_a_fault)
        .then(True)
    )
