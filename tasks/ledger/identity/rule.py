"""The one rule by which rows become records.

Rows are compared if they share a key, or if audit.links joins their keys. Two of them are one record only on proof:

1. Where one file lists both, one must be a copy, a continuation or a later state of the other.
2. Otherwise they must name the same thing, and nothing may tell them apart. History that has come again under other
   numbers names the same things.
3. A row in the corrections folder, or one that a snapshot has in place of another, needs less: it stands in for one record.

Each feed's `Identity` says what these words mean for its columns.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

from tasks.warehouse.database import Row


@dataclass(frozen=True)
class Account:
    """What one or more rows say alike. `stretches` are the runs of readings that had it: chain, first, and first without.

    Its `alias` is its `key`, or one that is proved to name the same record. `is_missing` holds if a later snapshot
    lacks it, so that whatever came in its place is probably its correction.
    """

    key: str
    alias: str
    base_key: str
    values: Row
    sources: frozenset[str]
    stretches: Sequence[tuple[int, int, float]]
    is_correction: bool
    is_missing: bool

    def stood_beside(self, other: "Account") -> bool:
        """Whether one file had both."""
        return any(
            chain == other_chain and first < other_end and other_first < end
            for chain, first, end in self.stretches
            for other_chain, other_first, other_end in other.stretches
        )

    def differs(self, other: "Account", *names: str) -> bool:
        """Whether both have a value in any of these columns, and the values are not the same."""
        return any(
            None not in (pair := (self.values[name], other.values[name])) and pair[0] != pair[1] for name in names
        )

    def shares(self, other: "Account", *names: str) -> bool:
        return all(self.values[name] is not None and self.values[name] == other.values[name] for name in names)

    def days_from(self, other: "Account", name: str) -> int | None:
        days = (self.values[name], other.values[name])
        return None if None in days else abs((days[0] - days[1]).days)

    def may_amend(self, other: "Account") -> bool:
        """Only its own source, or the corrections folder, can change what a record is about."""
        return self.is_correction or bool(self.sources & other.sources)


# Of a newer account and an older one.
Judgement = Callable[[Account, Account], bool]


@dataclass(frozen=True)
class Identity:
    """The three parts of the rule. They read only the columns `judged_by`, and `values` for whatever else they name.

    `in_context` adds what all the accounts together show. Accounts in different `buckets` are never compared.
    """

    judged_by: tuple[str, ...]
    is_restated: Judgement
    is_same: Judgement
    is_corrected_by: Judgement = lambda newer, older: False
    in_context: Callable[[Sequence[Account]], Sequence[Account]] = lambda accounts: accounts
    buckets: Callable[[Sequence[Account]], list[Hashable]] = lambda accounts: [None] * len(accounts)

    def are_one(self, newer: Account, older: Account) -> bool:
        if newer.stood_beside(older):
            return self.is_restated(newer, older)
        return (newer.alias == older.alias and newer.key != older.key) or self.is_same(newer, older)


def number_records(identity: Identity, accounts: Sequence[Account]) -> list[int]:
    """Gives the accounts, which come newest first, a number each. Those of one record get the same."""
    accounts = identity.in_context(accounts)
    members: dict[int, list[int]] = {}
    in_bucket: dict[Hashable, list[int]] = defaultdict(list)

    def likeliest(candidates: list[int], account: Account) -> int:
        return max(candidates, key=lambda head: sum(accounts[head].shares(account, name) for name in account.values))

    def belongs_to(head: int, account: Account) -> bool:
        """No member may have stood in a file beside it, as a record of its own."""
        record = [accounts[index] for index in members[head]]
        beside = [member for member in record if member.stood_beside(account)]
        if not all(identity.is_restated(member, account) for member in beside):
            return False
        return bool(beside) or identity.are_one(record[0], account)

    for index, (account, bucket) in enumerate(zip(accounts, identity.buckets(accounts), strict=True)):
        if candidates := [head for head in in_bucket[bucket] if belongs_to(head, account)]:
            members[likeliest(candidates, account)].append(index)
        else:
            members[index] = [index]
            in_bucket[bucket].append(index)

    corrections = [head for head in members if accounts[head].is_correction]
    for older in list(members):
        account = accounts[older]
        candidates = [
            head
            for head in (members if account.is_missing else corrections)
            if head < older
            and head in members
            and accounts[head].base_key == account.base_key
            and _may_replace([accounts[index] for index in members[head]], account)
            and identity.is_corrected_by(accounts[head], account)
        ]
        if candidates:
            members[likeliest(candidates, account)] += members.pop(older)

    head_of = {index: head for head, indexes in members.items() for index in indexes}
    return [head_of[index] for index in range(len(accounts))]


def _may_replace(record: Sequence[Account], older: Account) -> bool:
    """A correction stands in for one record, so one that has found its own replaces no other."""
    if any(account.stood_beside(older) for account in record):
        return False
    return older.is_missing or (not older.is_correction and all(account.is_correction for account in record))
