"""The old home of NEAR_THE_LIMIT."""

from schemas.derived import NEAR_THE_LIMIT

__all__ = ["NEAR_THE_LIMIT"]
