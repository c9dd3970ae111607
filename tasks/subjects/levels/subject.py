"""What the levels subject owns."""

from schemas.results.levels import LevelChecks, ProposedLevels
from tasks.analysis.declarations import Analysis, Subject

LEVELS = Subject(analyses=(Analysis("levels", lambda _: {}, (LevelChecks, ProposedLevels), ("logbook",), reads=()),))
