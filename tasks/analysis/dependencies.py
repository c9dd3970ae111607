"""Works out which analyses must wait for which, from the tables that they read and write."""

from collections.abc import Sequence
from dataclasses import replace

from tasks.analysis.declarations import Analysis


def linked(analyses: Sequence[Analysis]) -> tuple[Analysis, ...]:
    """Copies of the analyses, each `after` the earlier ones that write a table that it reads, and with no read twice."""
    copies = tuple(replace(analysis, reads=tuple(dict.fromkeys(analysis.reads))) for analysis in analyses)
    for place, reader in enumerate(copies):
        writers = [writer.name for writer in copies[:place] if _writes_for(writer, reader)]
        object.__setattr__(reader, "after", tuple(writers))
        for writer in copies[place + 1 :]:
            # Only a table that keeps its earlier rows has anything to read before its writer has run.
            if _writes_for(writer, reader) and not writer.replaces:
                raise ValueError(f"{reader.name} reads the results of {writer.name}, so it must be listed after it")
    return copies


def _writes_for(writer: Analysis, reader: Analysis) -> bool:
    return any(table in reader.reads for table in writer.tables)
