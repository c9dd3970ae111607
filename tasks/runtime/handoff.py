"""How one step of the night hands a value to a later one: by file, so that either may run in another process."""

import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from tasks.runtime.context import Night

Value = TypeVar("Value")


@dataclass(frozen=True)
class Handoff(Generic[Value]):
    """A named place in the night's staging folder, for a value of one type."""

    name: str
    kind: type[Value]

    def put(self, night: Night, value: Value) -> None:
        with self._path(night).open("wb") as stream:
            pickle.dump(value, stream, pickle.HIGHEST_PROTOCOL)

    def get(self, night: Night) -> Value:
        """Unpickles only what this night put there: staging is emptied before the first step."""
        with self._path(night).open("rb") as stream:
            value = pickle.load(stream)
        if not isinstance(value, self.kind):
            raise TypeError(f"{self.name} holds a {type(value).__name__}, not a {self.kind.__name__}")
        return value

    def _path(self, night: Night) -> Path:
        return night.staging / f"{self.name}.pickle"
