"""The number of engines of common transport aircraft, by the names and the ICAO and IATA codes of their types."""

import re

_MAKERS = r"(?:AIRBUS|BOEING|EMBRAER|EMB|BOMBARDIER|CANADAIR|MCDONNELLDOUGLAS|DOUGLAS|DEHAVILLAND(?:CANADA)?)?"
# Each matches the start of a name without its punctuation. A bare 340 may be a Saab or a Cessna, and is left out.
_TYPES = {
    4: r"A34[0-6]|A38[08]|B?74[1-8]|B?707|DC8|BAE146|B46[1-3]|(?:AVRO)?RJ(?:70|85|100|1H)|DHC7|IL(?:76|96)|AN124",
    3: r"B?72[127]|DC10|MD1[01]|L1011",
    2: r"A3(?:0[06]|10|5[019K])|A?3(?:1[89]|2[01]|3[0-9])|A(?:19|20|21)N|A220|BCS[13]|BD500|B?7(?:1[27]|[35-8][0-9A-Z])|B3[789X]M|"
    r"MD[89]\d|DC9|ERJ|E(?:1[3479][05]|75[LS]|29[05])|CRJ|CL600|ATR|AT[47]\d|DHC[68]|DH8|DASH8|Q[34]00|SAAB(?:340|2000)|"
    r"SF34|FOKKER(?:50|70|100)|SSJ|C919|ARJ21",
}
_PATTERNS = {engines: re.compile(f"{_MAKERS}(?:{types})") for engines, types in _TYPES.items()}


def engines_of_type(model: str) -> int | None:
    """2 for A330-243 or B738. None for a type that is not listed."""
    name = re.sub(r"[^A-Z0-9]", "", model.upper())
    return next((engines for engines, pattern in _PATTERNS.items() if pattern.match(name)), None)
