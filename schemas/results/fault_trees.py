"""Results on why parts fail."""

from schemas.books import Basis
from schemas.results.result import Result, bounded
from schemas.table import column


class PartTrees(Result):
    """Each part's fault tree from its shop findings: one row per leaf. No-fault-found rulings are left out."""

    __table__ = "results.part_trees"
    part_number: str = column("The top event is this part's removal.")
    symptom: str = column("First level: what was seen on the aircraft.")
    finding: str = column("Second level: what the shop found.")
    action: str = column("The leaf: what the shop did.")
    records: int = column("Shop findings on this path.")


class RootCauses(Result):
    """The leaves of each part's tree, ranked by the shop's action (by its finding where no action is given)."""

    __table__ = "results.root_causes"
    part_number: str = column("Part number.")
    rank: int = column("1 is the commonest.")
    cause: str = column("The action or finding.")
    records: int = column("Shop findings with this cause.")
    total_records: int = column("All the part's shop findings in the tree.")
    share: float = bounded("records / total_records.")
    leaves: int = column("Leaves with this cause.")
    total_leaves: int = column("All the tree's leaves.")
    symptoms: int = column("Symptoms under which it appears.")
    total_symptoms: int = column("All the tree's symptoms.")


class _OfTree(Result):
    file: str = column("Path inside the project.")
    top_event: str = column("The top gate.")


class FaultTrees(_OfTree):
    """The project's Open-PSA trees, evaluated exactly."""

    __table__ = "results.fault_trees"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.SURVIVORS)
    message: str = column("Why it was refused, or what to know about the fits that it uses.")
    top_probability: float = column(
        "Probability of the top event, with deviates at their means. NULL if an event has none."
    )
    top_probability_lower: float = column(
        "Its 2.5% point over the draws, with every fitted event at its lower 95% bound."
    )
    top_probability_upper: float = column(
        "Its 97.5% point over the draws, with every fitted event at its upper 95% bound."
    )
    basic_events: int = column("Basic events under the top gate.")
    minimal_cut_sets: float = column("How many there are; this can exceed any integer type. NULL if not counted.")
    top_probability_mean: float = column("The mean over the draws. NULL in a tree without deviates.")
    draws: int = column("How often the deviates were drawn; 0 in a tree without any.")
    mission_time: float = column("The mission time in hours, if the model uses one.")


class FaultTreeCutSets(_OfTree):
    """Each tree's hundred most probable minimal cut sets; the shortest, if an event has no probability."""

    __table__ = "results.fault_tree_cut_sets"
    rank: int = column("1 is the most probable.")
    events: str = column("The events that fail together.")
    size: int = column("How many they are.")
    probability: float = column("The product of their probabilities.")


class FaultTreeImportance(_OfTree):
    """How much each basic event matters to its tree."""

    __table__ = "results.fault_tree_importance"
    event: str = column("The basic event.")
    probability: float = column("Its probability.")
    birnbaum: float = column("P(top | it failed) - P(top | it works).")
    fussell_vesely: float = column("The share of P(top) that goes if it never fails.")
    risk_achievement_worth: float = column("P(top | it failed) / P(top).")
    risk_reduction_worth: float = column("P(top) / P(top | it works); infinity if the top event needs it.")
