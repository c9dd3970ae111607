"""Runs damaged nights, and prints each with the totals. Of the held-back kinds it prints the totals alone."""

import argparse
import sys
from pathlib import Path

from benchmarks.validation.damage.page import night_line, totals
from benchmarks.validation.damage.scoring import ScoredNight
from benchmarks.validation.damage.trial import composed_nights, run_damage_trial, single_nights


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validation.damage", description=__doc__)
    parser.add_argument("--held-back", action="store_true", help="Use the held-back kinds.")
    parser.add_argument("--reveal", action="store_true", help="Print held-back nights too. They are then seen.")
    parser.add_argument("--nights", type=int, default=40, metavar="N")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="Other airlines, damages and scopes.")
    parser.add_argument("--single", action="store_true", help="Run each kind alone, whatever --nights says.")
    parser.add_argument("--kind", default="", metavar="TEXT", help="Only nights with a kind whose name holds this.")
    parser.add_argument(
        "--night", type=int, nargs="+", default=[], metavar="N", help="Only the nights of these numbers."
    )
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="Leave the projects here, as night-N and tidy-AIRLINE."
    )
    parser.add_argument("--jobs", type=int, default=2, choices=range(1, 65), metavar="N")
    return parser


def main() -> int:
    parser = _parser()
    asked = parser.parse_args()
    is_hidden = asked.held_back and not asked.reveal
    if is_hidden and (asked.kind or asked.night or asked.keep):
        parser.error("--kind, --night and --keep would show held-back kinds, so they need --reveal")
    if asked.seed < 0:
        parser.error(f"--seed is {asked.seed}, and must be 0 or more")
    if asked.keep and asked.keep.exists() and (asked.keep.is_file() or any(asked.keep.iterdir())):
        parser.error(f"--keep needs a new or empty folder, and {asked.keep} is neither")
    if asked.single:
        planned = single_nights(asked.seed, held_back=asked.held_back)
    else:
        count = max(asked.night) + 1 if asked.night else asked.nights
        planned = composed_nights(count, asked.seed, held_back=asked.held_back)
    planned = [
        night
        for night in planned
        if any(asked.kind.lower() in name for name in night.kind_names)
        and (not asked.night or night.number in asked.night)
    ]
    if not planned:
        parser.error("no night fits these options")

    def tell(night: ScoredNight) -> None:
        if not is_hidden:
            print(night_line(night), flush=True)

    print("", *totals(run_damage_trial(planned, asked.jobs, asked.keep, tell)), sep="\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
