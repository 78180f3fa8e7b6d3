"""Turns a table into `Choices`, and refuses one that does not hold whole matches."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from nodgym import _checks
from nodgym._checks import Bools, Floats, Ints
from nodgym.fitting import cells, columns, sheets
from nodgym.fitting.choices import MOST_TREATMENTS, Choices
from nodgym.fitting.sheets import Sheet


def read(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    payoffs: str | Sequence[float | str] | None = None,
    cooperate: str | int | None = None,
    sheet: str | None = None,
    **names: str | None,
) -> Choices:
    """Read a long table of two-player, two-move choices from a CSV, TSV or xlsx file, or a frame.

    `payoffs` are CC, CD, DC and DD with the own move first, each a number or a column. `cooperate`
    is the move that means cooperation, for a table that does not say. `names` tell the columns that
    are not recognised: `subject`, `match`, `round`, `move`, `partner_move`, `group`, `session` and
    `treatment`, which may be several with commas between. An empty name means "there is none".
    """
    given = {
        _checks.choice("role of a column", role, columns.ROLES): str(name)
        for role, name in names.items()
        if name is not None
    }
    table = sheets.load(source, lambda row: len(columns.recognise(row, given)), sheet)
    with _checks.within(f"{table.name}, {table.unit} {max(table.header_line, 0)}"):
        found = _roles(table, given)
        paid = _payoff_sources(table.header, payoffs)
        factors = _treatment_columns(table.header, found, given.get("treatment"), paid)
    if not len(table.lines):
        raise ValueError(f"{table.name} has no choices under its header")
    understood = {role: table.header[found[role]] for role in columns.ROLES if role in found}
    keys = {role: cells.labels(table, found[role])[0] for role in ("subject", "match")}
    session = cells.labels(table, found["session"])[0] if "session" in found else 0 * table.lines
    subject, match = _ranks(session, keys["subject"]), keys["match"]
    rounds = cells.numbers(table, found["round"], whole=True).astype(np.int64)
    own, partner, understood["cooperation"] = _moves(table, found, cooperate)
    order = np.lexsort((table.lines, rounds, match, subject))
    first = _check_sequence(table, found, order, subject, match, rounds)
    if partner is None:
        group = _ranks(session, match, cells.labels(table, found["group"])[0], rounds)
        partner = own[_partners(table, group)]
    treatment, treatments = _treatments(table, factors)
    for row in order[~first & (np.diff(treatment[order], prepend=0) != 0)][:1]:
        raise table.error(row, "the treatment changes within a match")
    understood["treatment"] = ", ".join(table.header[place] for place in factors) or "one for all"
    described = (table.header[p] if isinstance(p, int) else f"{p:g}" for p in paid)
    understood["payoffs (CC, CD, DC, DD)"] = ", ".join(described) or "none"
    if table.guessed_encoding:
        understood["encoding"] = "Windows-1252; if names look wrong, save the file as UTF-8"
    parts, amounts = (subject, treatment, own, partner), _payoffs(table, paid) if paid else None
    return Choices._of(understood, treatments, order, first, parts, amounts)


def _roles(table: Sheet, given: dict[str, str]) -> dict[str, int]:
    found = columns.recognise(table.header, given)
    if not found:
        raise ValueError("no header with a subject, match, round or move was found from here on")
    for role, name in given.items():
        if name and role != "treatment" and columns.place(table.header, name) != found.get(role):
            raise ValueError(f"the column {name} is given for two roles")
    if "partner_move" in found:
        by_group = given.get("group") and "partner_move" not in given
        found.pop("partner_move" if by_group else "group", None)
    for role in (*columns.REQUIRED, "group" if "group" in found else "partner_move"):
        if role not in found:
            either = " or --group" * (role == "partner_move")
            raise ValueError(
                f"no column was recognised as the {role.replace('_', ' ')}: name it with "
                f"--{role.replace('_', '-')}{either}. The columns are {table.header!r:.400}"
            )
    for place in found.values():
        columns.place(table.header, table.header[place])
    return found


def _payoff_sources(header: list[str], payoffs: Any) -> list[int | float]:
    """For each payoff its column (an int) or its value (a float)."""
    if payoffs is None:
        keys = set(map(columns.key, header))
        payoffs = next((names for names in columns.PAYOFFS if keys.issuperset(names)), None)
    if payoffs is None:
        return []
    parts = payoffs.split(",") if isinstance(payoffs, str) else list(payoffs)
    if len(parts) != 4:
        raise ValueError(f"payoffs must be four (CC, CD, DC, DD), got {payoffs!r:.80}")
    values = [cells.number_in(str(part).strip()) for part in parts]
    pairs = zip(parts, values, strict=True)
    return [columns.place(header, str(part)) if value is None else value for part, value in pairs]


def _payoffs(table: Sheet, sources: list[int | float]) -> Floats:
    amounts = np.zeros((len(table.lines), 4))
    for index, source in enumerate(sources):
        amounts[:, index] = cells.numbers(table, source) if isinstance(source, int) else source
    return amounts


def _treatment_columns(
    header: list[str], found: dict[str, int], given: str | None, paid: list[int | float]
) -> list[int]:
    """Without a column of its own, a treatment is a continuation probability and its payoffs."""
    if "treatment" in found:
        return [found["treatment"]]
    if given is not None:
        return [columns.place(header, name) for name in given.split(",") if name]
    odds = [place for place, name in enumerate(header) if columns.key(name) in columns.CONTINUATION]
    return list(dict.fromkeys(odds[:1] + [place for place in paid if isinstance(place, int)]))


def _treatments(table: Sheet, factors: list[int]) -> tuple[Ints, list[str]]:
    parts = [(table.header[place], *cells.labels(table, place, tidy=True)) for place in factors]
    parts = [part for part in parts if len(part[2]) > 1 or len(parts) == 1]
    codes = _ranks(0 * table.lines, *(part[1] for part in parts))
    examples = np.unique(codes, return_index=True)[1]
    if len(examples) > MOST_TREATMENTS:
        raise ValueError(
            f"{table.name} has {len(examples):,} treatments, and the limit is {MOST_TREATMENTS}: "
            "name a coarser column with --treatment"
        )

    def name(row: int) -> str:
        if len(parts) == 1 and cells.number_in(parts[0][2][parts[0][1][row]]) is None:
            return parts[0][2][parts[0][1][row]]
        return ", ".join(f"{title.lower()}={names[own[row]]}" for title, own, names in parts)

    return codes, [name(row) or "all" for row in examples]


def _moves(table: Sheet, found: dict[str, int], cooperate: Any) -> tuple[Bools, Bools | None, str]:
    """Own and partner's cooperation, and how it was told."""
    places = [found[role] for role in ("move", "partner_move") if role in found]
    words = [cells.words_in(table, place) for place in places]
    every = list(dict.fromkeys(word for each in words for word in each))
    own = columns.coding(table.header[places[0]], words[0])
    theirs = columns.coding(table.header[places[-1]], words[-1])
    if cooperate is not None:
        chosen = _checks.choice("move for cooperate", columns.word(str(cooperate)), every)
        own = theirs = dict.fromkeys([w for w in every if w != chosen][:1], False) | {chosen: True}
    if own is None and words[0]:
        raise ValueError(
            f"{table.name} does not say which of the moves {words[0]!r:.80} in the column "
            f"{table.header[places[0]]} is cooperation: name it with --cooperate"
        )
    codings = [own or {}, theirs or own or {}]
    played = [cells.moves(table, *pair) for pair in zip(places, codings, strict=False)]
    told = "; ".join(
        f"{table.header[place]} = {' or '.join(w for w in each if coding[w]) or '(never)'}"
        for place, each, coding in zip(places, words, codings, strict=False)
    )
    return played[0], played[1] if len(played) > 1 else None, told


def _check_sequence(
    table: Sheet, found: dict[str, int], order: Ints, subject: Ints, match: Ints, rounds: Ints
) -> Bools:
    """Returns which rows, in this order, open a match."""
    newcomer = np.diff(subject[order], prepend=-1) != 0
    first = newcomer | (np.diff(match[order], prepend=-1) != 0)
    numbers = rounds[order]
    for at in np.flatnonzero(~first & (np.diff(numbers, prepend=0) == 0))[:1]:
        raise table.error(
            order[at],
            f"duplicate of {table.where(order[at - 1])}: the same subject, match and round "
            "(if subjects' numbers recur in each session, name its column with --session)",
        )
    opening = 0 if 2 * np.count_nonzero(numbers[first] == 0) > first.sum() else 1
    # Some tables count a subject's rounds straight through all matches.
    following, later = np.roll(numbers, 1) + 1, first & ~newcomer
    counts_on = np.sum((numbers == following)[later]) > np.sum(numbers[later] == opening)
    expected = np.where(newcomer if counts_on else first, opening, following)
    for at in np.flatnonzero(numbers != expected)[:1]:
        who, which = (
            f"{table.cells[order[at], found[role]]!r:.40}" for role in ("subject", "match")
        )
        cause = (
            f"a gap in the rounds: subject {who} has round {numbers[at]} of match {which}, and "
            f"{expected[at]} is missing"
        )
        raise table.error(order[at], cause)
    return first


def _partners(table: Sheet, group: Ints) -> Ints:
    sizes = np.bincount(group)[group]
    for row in np.flatnonzero(sizes != 2)[:1]:
        cause = "no other row has" if sizes[row] == 1 else f"{sizes[row]} rows, not 2, have"
        raise table.error(row, f"unpaired: {cause} this session, match, group and round")
    pairs, partners = np.argsort(group, kind="stable").reshape(-1, 2), np.empty_like(group)
    partners[pairs] = pairs[:, ::-1]
    return partners


def _ranks(*keys: Ints) -> Ints:
    """One number from 0 for each combination of keys, in their order."""
    ranks = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        dense = np.unique(key, return_inverse=True)[1]
        ranks = np.unique(ranks * (dense.max() + 1) + dense, return_inverse=True)[1]
    return ranks
