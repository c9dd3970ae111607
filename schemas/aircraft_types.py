"""The aircraft types for which there are default costs, and which of them a model is nearest to in size."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

_MAKERS = (
    r"\b(?:AIRBUS|INDUSTRIE|BOEING|BOMBARDIER|CANADAIR|MCDONNELL|DOUGLAS|LOCKHEED|DE ?HAVILLAND|CANADA|COMAC|SUKHOI)\b"
)


@dataclass(frozen=True)
class AircraftType:
    """`gate_delay` is EUROCONTROL's cost of 5, 15 and 30 minutes, in euros of 2022. The `seats` are typical ones.

    `models` matches the start of a model's letters and digits: the maker's name for it, the FAA's, ICAO's or IATA's.
    """

    name: str
    gate_delay: tuple[float, float, float]
    seats: int
    size: Literal["regional", "narrow_body", "wide_body"]
    models: str


A320 = AircraftType("A320", (95, 594, 2162), 180, "narrow_body", r"A?32|A20N|B?7374|B?734$|MD[89]|DC98|C919")
# The first match wins, so a series comes before the rest of its family.
TYPES = (
    AircraftType(
        "A332", (213, 1176, 4218), 250, "wide_body",
        r"A33|33[0-9FX]|A340(?![56])|A?34[23]$|A350(?!1)|A?35[09]$|B?78|B?7772|B?772$|MD1[01]|DC10|L1011|IL96",
    ),
    AircraftType("B744", (286, 1627, 5939), 400, "wide_body", r"B?7[47]|A3[458]|3(?:4[56]|51|8[08])$"),
    AircraftType("B763", (201, 1069, 3802), 220, "wide_body", r"B?76|A30|A310"),
    AircraftType("B752", (119, 736, 2720), 210, "narrow_body", r"B?75|DC8"),
    AircraftType("A321", (119, 689, 2566), 200, "narrow_body", r"A?321|A21N|32[BQ]$"),
    AircraftType(
        "A319", (83, 523, 1901), 140, "narrow_body",
        r"A?31[89]|A19N|B?737(?:[23567]|1(?!0)|MAX7|CL)|B?73[2356GW]$|B37M|A220|22[13]$|BD500|BCS|CS[13]00|B?71|DC9(?!8)",
    ),
    A320,
    AircraftType("B738", (107, 641, 2305), 189, "narrow_body", r"B?7[23]|B3[89X]M|7M|MAX"),
    AircraftType(
        "E190", (71, 380, 1366), 100, "regional",
        r"(?:EMBRAER|EMB)?(?:ERJ|E)?(?:19[05]|29[05])|CRJ(?:1000|X)|CL6002E|F(?:OKKER)?100|F28|BAE146|B46|(?:AVRO)?RJ"
        r"|SSJ|SU95|SUPERJET|RRJ|ARJ|C909",
    ),
    AircraftType(
        "DH8D", (47, 297, 1057), 78, "regional",
        r"DH8D|DH4|(?:DHC|DASH)8Q?4|Q400|(?:EMBRAER|EMB)?(?:ERJ|E)?17[05]|E7[05]|CRJ?[579]|CL6002[CD]|F(?:OKKER)?70",
    ),
    AircraftType(
        "AT72", (47, 286, 974), 70, "regional",
        r"AT[R47]|DH|DASH|Q[123]00|EMB|ERJ|E1[234][05]|CRJ|CL6|SAAB|SF3|SB20|340[AB]|F(?:OKKER)?(?:50|27)|DO(?:RNIER)?[23]28"
        r"|JETSTREAM|JS[34]|BEECH|B?1900|B190|SA22|CESSNA|C?208|PILATUS|PC12|(?:LET)?L?410|TWINOTTER",
    ),
)  # fmt: skip


@lru_cache(maxsize=4096)
def nearest_type(model: str | None) -> AircraftType:
    """A model that is not known is taken for an A320."""
    name = re.sub(r"[\W_]+", "", re.sub(_MAKERS, "", (model or "").upper()))
    return next((known for known in TYPES if re.match(known.models, name)), A320)
