"""How many false alerts of one kind a night may expect."""

from schemas.settings import AlertSettings

CHRONIC_SHARE, ROGUE_SHARE = 2 / 3, 1 / 3
_AIRCRAFT_OF_THE_SETTING = 100


def allowed_false_alerts(rules: AlertSettings, aircraft: int, share: float) -> float:
    """In a month, for a kind with this share of the setting.

    It goes with the number of aircraft, so that the same evidence raises an alert in any airline.
    """
    return share * rules.false_alerts_a_month * max(aircraft / _AIRCRAFT_OF_THE_SETTING, 0.2)
