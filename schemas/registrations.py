"""Registrations as they are painted. Tails are stored without the hyphen, and get it back only to be read by people."""

import re

# ICAO nationality marks, by the form of what follows their hyphen. Countries that paint none are absent: N, JA, HL,
# HI, UK and YV. So are forms that a fleet number or a word could as well have, such as P-632 and D-1234.
_MARKS_BY_FORM = {
    "[A-Z]{3}": """
        3B 3C 3D 3X 4K 4L 4O 4R 4W 4X 5A 5B 5H 5N 5R 5T 5U 5V 5W 5X 5Y 6O 6V 6Y 7O 7P 7Q 7T 8P 8Q 8R 9A 9G 9H 9J 9K 9L
        9M 9N 9Q 9S 9U 9V 9Y A2 A3 A5 A6 A7 A8 AP C2 C3 C5 C6 C9 CC CN CR CS CX D2 D4 D6 DQ E3 E5 E7 EC EI EP ER ES ET
        EY H4 HA HB HC HH HR HS HZ J2 J3 J5 J6 J7 J8 JY LN LQ LV LX LY LZ OD OE OH OK OM OO OY P2 P4 PH PJ PK PP PR PS
        PT PU PZ S2 S5 S7 S9 SE SP ST SU SX T3 T7 T8 TC TF TG TI TJ TL TN TR TS TT TU TY TZ UR V2 V3 V4 V5 V6 V7 V8 VH
        VN VP VQ VT XA XB XC XT XU XY YA YI YJ YK YL YN YR YS YU Z Z3 Z8 ZA ZJ ZK ZL ZM ZP ZS ZT ZU
    """,
    "[A-Z]{4}": "2 EJ G I M",
    "[A-Z]{2}": "9XR A4O A9C",
    "[A-CE-IK-OU][A-Z]{3}": "D",  # DQ is Fiji's
    "[BCGHJOPWZ][A-Z]{3}": "F",
    "[FGI][A-Z]{3}": "C",  # CC, CN, CS and CX are other countries'
    "M[A-Z]{2}": "3A",
    r"\d\d[\dA-Z]{2}|\d{5}|[HKLM][A-Z]{2}": "B",
    r"\d[\dA-Z]{2}|[A-Z]\d[\dA-Z]|[A-Z]{2}\d": "VH",
    r"\d{3}": "XU EY",
    r"\d{4}": "CP JU",
    r"\d{5}": "EK ER EW EX EY RA RDPL UR",
    r"\d{3,4}[A-Z]{0,3}": "HK HP OB",
    r"\d{3}[A-Z]{2}": "EW",
    r"[A-Z]\d{3,4}": "CU EZ RP VN",
    r"[A-Z]{1,2}\d{3,4}": "UP",
    r"[A-Z]{1,3}\d{1,3}": "4K HZ",
}
_FORMS = [re.compile(f"({'|'.join(marks.split())})({form})", re.ASCII) for form, marks in _MARKS_BY_FORM.items()]
# What stands in a tail column where there is no aircraft, and happens to fit a country's form.
_WORDS = frozenset({"SPARE", "STOCK", "STORE", "GROUP", "MIXED"})


def painted(tail: str) -> str:
    """EI-NAF for EINAF. A fleet number, and anything else that fits no country's form, stays as it is."""
    parts = next(filter(None, (form.fullmatch(tail) for form in _FORMS)), None)
    return "-".join(parts.groups()) if parts and tail not in _WORDS else tail
