"""Stored tails get their hyphen back, where their country paints one."""

import pytest

from schemas.registrations import painted

HYPHENATED = """
    EI-NAF G-EZAA D-AIBA VH-OQA VH-8IA 9V-SKA B-1234 B-30A1 B-18901 B-HNA C-FABC CC-BGA CS-TNA F-GKXA I-BIXA DQ-FAB
    D2-TEA A6-EDA A9C-FA A4O-BA 9XR-WP RA-89001 RP-C3227 VN-A321 HK-5318 HP-1841CMP HZ-AK11 4K-AZ81 Z-WPF ZK-OKA
    PH-BFA SP-LRA TC-JJA XA-ADL PR-XTA VP-BAA 2-RLAA M-ABCD EW-455PA UP-A3201
"""
AS_THEY_ARE = (
    "N101XX N1 JA801A HL7611 UK32021 YV3016 701 3AA 2001 A320 B737 B38M E190 SPARE STORE FLEET EINA EINAFX EI-NAF"
)


@pytest.mark.parametrize("registration", HYPHENATED.split())
def test_a_registration_gets_its_hyphen_back(registration):
    assert painted(registration.replace("-", "")) == registration


@pytest.mark.parametrize("tail", [*AS_THEY_ARE.split(), "", "<b>EINAF</b>"])
def test_anything_else_stays_as_it_is(tail):
    assert painted(tail) == tail
