"""The edits to all that is no reaction: species' properties, coefficients, tables and lists."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from compare.changes import phrases
from reference_mechs.contents import Contents, Entry
from reference_mechs.contents.words import rearranged, words
from scheme.support.notes import listing

LISTS = ("family", "list")
_LITERAL = ("SMILES", "Formula", "formula")  # letter case means something in these


class Edit(NamedTuple):
    """The edited fields of one name in one file."""

    kind: str
    name: str
    fields: tuple[str, ...]
    detail: str
    source: str
    state: str  # edited, added or removed
    unmatched: bool  # only one version has the file, so it is not known to be an edit
    values: tuple[str, str]  # of the first field


def _by_key(entries: Iterable[Entry]) -> dict[tuple[str, str, str], Entry]:
    """A name that is given twice has both values, in order."""
    found: dict[tuple[str, str, str], Entry] = {}
    for entry in entries:
        key = (entry.kind, entry.name.upper(), entry.field.upper())
        found[key] = entry._replace(value=f"{found[key].value}; {entry.value}") if key in found else entry
    return found


def _same(old: Entry, new: Entry) -> bool:
    if new.kind == "coefficient" and old.value != new.value and rearranged(old.value, new.value):
        return True
    return old.value == new.value or (new.field not in _LITERAL and words(old.value) == words(new.value))


def entry_edits(before: Contents, after: Contents) -> list[Edit]:
    old, new = _by_key(before.entries), _by_key(after.entries)
    named = [{(e.kind, e.name.upper(), e.part): e.source for e in side.values()} for side in (old, new)]
    groups: dict[tuple[str, str, str], list[tuple[Entry | None, Entry | None]]] = defaultdict(list)
    for key, entry in (old | new).items():
        if not (key in old and key in new and _same(old[key], new[key])):
            groups[(*key[:2], entry.part)].append((old.get(key), new.get(key)))
    edits = []
    for key, pairs in groups.items():
        entries = list(filter(None, (second or first for first, second in pairs)))
        entry = next((second for _, second in pairs if second), entries[0])
        state = "edited"
        if not any(all(pair) for pair in pairs):
            state = "added" if key not in named[0] else "removed" if key not in named[1] else state
        source = entry.source
        if not any(second for _, second in pairs):
            source = named[1].get(key, f"the reference's {source}")
        if entry.kind in LISTS:
            detail = _membership(pairs)
        else:
            detail = _fields(pairs) if state == "edited" else _summary(state, entries)
        unmatched = state != "edited" and not (entry.part in before.parts and entry.part in after.parts)
        first, second = (side.value if side else "" for side in pairs[0])
        fields = tuple(e.field for e in entries)
        edits.append(Edit(entry.kind, entry.name, fields, detail, source, state, unmatched, (first, second)))
    return edits


def _summary(state: str, entries: Sequence[Entry]) -> str:
    """Of a name that only one version has."""
    if entries[0].field == "declaration":
        return f"declaration {state}"
    if entries[0].kind == "function":
        return f"function {state}"
    if len(entries) > 2:
        return f"entry {state}"
    return f"{state}: " + ", ".join(f"{e.field} {phrases.shortened(e.value)}".strip() for e in entries)


def _fields(pairs: Sequence[tuple[Entry | None, Entry | None]]) -> str:
    """Fields with the same edit are named together, as are the temperatures of a spectrum."""
    alike: dict[str, list[str]] = defaultdict(list)
    for old, new in pairs:
        if old and new:
            literal = new.field in _LITERAL
            edit = f"{old.value} → {new.value}" if literal else phrases.text_edit(old.value, new.value)
            alike[edit].append(new.field)
        elif entry := new or old:
            edit = f"{phrases.shortened(entry.value)} {'added' if new else 'removed'}"
            alike[edit.strip()].append(entry.field)
    return listing((f"{listing(fields, 2)} {edit}".strip() for edit, fields in alike.items()), 5, "; ")


def _membership(pairs: Sequence[tuple[Entry | None, Entry | None]]) -> str:
    def shown(entry: Entry) -> str:
        return entry.field if entry.value in ("", "1") else f"{entry.field} ({entry.value})"

    parts = {
        "gains ": [shown(new) for old, new in pairs if new and not old],
        "loses ": [shown(old) for old, new in pairs if old and not new],
        "": [f"{new.field} {phrases.text_edit(old.value, new.value)}" for old, new in pairs if old and new],
    }
    return "; ".join(verb + listing(items, 12) for verb, items in parts.items() if items)


def joined(edits: Iterable[Edit]) -> list[Edit]:
    """Families for the production and the loss of one thing are edited alike, which is one edit."""
    found: dict[object, Edit] = {}
    for edit in edits:
        key = edit.detail if edit.kind == "family" else edit
        found[key] = found[key]._replace(name=f"{found[key].name}, {edit.name}") if key in found else edit
    return list(found.values())
