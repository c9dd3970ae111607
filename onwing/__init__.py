"""onwing's Python API. Names load on first use, so that the command line starts quickly."""

from typing import TYPE_CHECKING, Any

__all__ = ["OnwingError", "evaluate_fault_tree", "fit_life", "query", "report", "run"]

if TYPE_CHECKING:
    from onwing.api import OnwingError, evaluate_fault_tree, fit_life, query, report, run
else:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'onwing' has no attribute {name!r}")
        from onwing import api

        return getattr(api, name)
