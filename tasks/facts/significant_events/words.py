"""Reads free text for a shutdown, a diversion, a turn-back or a rejected take-off."""

import polars as pl

# Cheap enough for millions of entries, and wide enough for all that the patterns below can find.
HINT = r"(?i)SHUT|IFSD|FLAME|DIVER|TURN|ATB|IFTB|RTO|REJECT|ABORT"

_ENGINE = r"(?:ENG(?:INE)?S? ?\d?|POWERPLANT)"
_SHUT_DOWN = r"(?:SHUT(?:TING)? ?DOWN|FLAMED? ?OUT)"
_IN_FLIGHT = r"IN ?(?:FLIGHT|FLT)"
_TAKE_OFF = r"(?:TAKE ?OFF|T/O|TKOF)"
_IFSD = rf"(?:IFSD|{_IN_FLIGHT} (?:{_ENGINE} )?{_SHUT_DOWN})"
# Up to three words, within one clause.
_FEW = r"(?: [^ ;]+){0,3}?"
_ENGINE_STOPPED = (
    rf"(?:{_ENGINE}{_FEW} {_SHUT_DOWN}|{_SHUT_DOWN}(?: OF)?(?: THE)?(?: (?:NO|NUMBER|\d|LH|RH|LEFT|RIGHT))* {_ENGINE}"
    rf"|SHUT(?:TING)?{_FEW} {_ENGINE} DOWN)"
)
_AIRBORNE = (
    rf"{_IN_FLIGHT}|DURING (?:THE )?(?:FLIGHT|FLT)|CRUISE|CRZ|CLIMB|DESCENT|EN ?ROUTE|FL ?\d{{3}}|SINGLE ENGINE LANDING"
)
_LANDINGS = {
    "diversion": r"DIVERTED|DIVERSION|DIVERT(?:ING)? TO",
    "turn_back": rf"ATB|IFTB|(?:AIR|{_IN_FLIGHT}) ?(?:TURN ?BACK|RETURN(?:ED)?)|TURNED BACK|RETURN(?:ED)? TO (?:THE )?"
    r"(?:FIELD|(?:DEPARTURE )?AIRPORT|LAND)",
    "aborted_takeoff": rf"RTO|(?:REJECT|ABORT)(?:ED)? (?:THE )?{_TAKE_OFF}|{_TAKE_OFF} (?:ROLL )?(?:WAS )?(?:REJECT|ABORT)(?:ED)?",
}
_ANY = "|".join((_IFSD, *_LANDINGS.values()))
_ON_THE_GROUND = (
    r"(?:(?:ON|AT|DURING) (?:THE )?(?:GROUND|GND|GATE|STAND|RAMP|TAXI|START|ARRIVAL)|AFTER (?:LANDING|ARRIVAL))"
)
# These are struck out before anything is looked for.
_NO_EVENTS = (
    # Something else stopped.
    rf"(?:{_IN_FLIGHT} )?(?:APU|PACK|IFE|FAN|GEN(?:ERATOR)?|IDG|PUMP|BLEED|OVEN|CHILLER|GALLEY|SYSTEM|RADAR|WIFI)"
    rf"(?: (?:\d|AUTO|AUTOMATIC(?:ALLY)?|WAS|HAD|AN?|UNCOMMANDED|PROTECTIVE|{_IN_FLIGHT}))* (?:{_SHUT_DOWN}|IFSD)",
    rf"{_IFSD} OF (?:THE )?APU",
    # The shutdown that ends every flight.
    rf"(?:AFTER|UNTIL|BEFORE|PRIOR TO|ON|AT|DURING|UPON)(?: (?:THE|NO|\d|LH|RH|LEFT|RIGHT))* {_ENGINE} {_SHUT_DOWN}",
    rf"{_ENGINE_STOPPED} {_ON_THE_GROUND}|{_ON_THE_GROUND}{_FEW} {_ENGINE_STOPPED}",
    # It did not happen.
    rf"(?:NO|NOT|NIL|NEVER|WITHOUT|AVOID|PREVENT|RISK OF|CASE OF|EVENT OF|POSSIBLE|SIMULATED|CONSIDERED|BE)"
    rf"(?: (?:AN?|THE|NEED|FOR|TO))* (?:{_ANY}|(?:{_ENGINE} )?{_SHUT_DOWN})(?: OR (?:{_ANY}))?",
    rf"(?:{_ANY}|{_SHUT_DOWN}) (?:WAS )?(?:NOT (?:REQUIRED|REQD|NEEDED|NECESSARY)|CONSIDERED|AVOIDED)",
    # The name of a part, a setting or a procedure.
    rf"(?:{_ANY}|{_SHUT_DOWN}) (?:VALVE|VLV|DUCT|GRILLE?|VENT|FILTER|SWITCH|SOLENOID|RELAY|LIGHT|MODE|POSITION|SETTING|"
    r"FUNCTION|TEST|TIME|LIMIT|RATE|DRILL|TRAINING|KIT|AIRPORTS?|AUTO ?BRAKES?|SELECTED|ARMED|DISARM(?:ED|S)?|INOP)",
    r"(?:AUTO ?BRAKES?|AUTOBRK|SELECTOR|SELECT(?:ED|ING)?|ARM(?:ED)?)(?: [^ ;]+){0,3}? (?:TO|AT) RTO",
    r"(?:AUTO ?BRAKES?|AUTOBRK|SELECT(?:ED|ING)?|ARM(?:ED)?|IN) RTO|RTO (?:IS|WAS) (?:SELECTED|ARMED)",
    r"(?:AIR|AIRFLOW|FLOW|WATER|FUEL|FLUID|OIL|POWER|PARTS?|SPARES?|SHIPMENT) (?:IS |WAS |BEING )?DIVER(?:TED|SION)",
    r"TURNED BACK (?:ON|OFF|UP|DOWN|TO (?:THE )?(?:GATE|STAND|RAMP|NORMAL|AUTO|ON|OFF))",
)
_LOOKS_BACK = rf"(?:AFTER|POST|FOLLOWING|PREVIOUS|REF|SINCE){_FEW} (?:{_ANY})|(?:{_ANY}) (?:INSP(?:ECTION)?|FOLLOW ?UP)"


def read_events(records: pl.DataFrame) -> pl.DataFrame:
    """Adds what each `description` tells of: `told_shutdown`, `told_interruption`, and whether it `looks_back` on it.

    A stopped engine counts if the words place it in the air, or if the record `is_airborne`.
    """
    plain = pl.col("description").fill_null("").str.to_uppercase().str.replace_all(r"\bNO\.", "NO ")
    plain = plain.str.replace_all(r"[.;,:]", " ; ").str.replace_all(r"[^A-Z0-9;/]+", " ")
    for pattern in _NO_EVENTS:
        plain = plain.str.replace_all(_whole(pattern), ";")

    def says(pattern: str) -> pl.Expr:
        return pl.col("plain").str.contains(_whole(pattern))

    landed = says(_LANDINGS["diversion"]) | says(_LANDINGS["turn_back"])
    return (
        records.with_columns(plain=plain)
        .with_columns(
            told_shutdown=says(_IFSD) | (says(_ENGINE_STOPPED) & (says(_AIRBORNE) | landed | pl.col("is_airborne"))),
            told_interruption=pl.coalesce(pl.when(says(words)).then(pl.lit(kind)) for kind, words in _LANDINGS.items()),
            looks_back=says(_LOOKS_BACK),
        )
        .drop("plain")
    )


def _whole(pattern: str) -> str:
    return rf"(?-u:\b)(?:{pattern})(?-u:\b)"
