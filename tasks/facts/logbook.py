"""The logbook as derive has read it. Whatever counts entries goes through here."""

from tasks.facts.tails import by_airframe

# Each event once, with its delay in minutes, under its aircraft's latest registration.
ENTRIES = by_airframe("""(
    SELECT l.* REPLACE (coalesce(d.delay_minutes, l.delay_minutes) AS delay_minutes)
    FROM core.logbook l ANTI JOIN core.repeated_entries USING (record_key) LEFT JOIN core.rescaled_delays d USING (record_key)
)""")
