"""F0AM's reaction scripts, alone or as the ``ChemFiles`` of a set-up name them.

As in F0AM, ``Gstr`` gives a reaction's rate law and the ``f`` vectors its yields. ``Rnames`` is a label.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from scheme.expression import Expr, constant_value, number, walk
from scheme.formats.drafts.draft import Draft, Equation, Place, excerpt, located
from scheme.formats.drafts.foreign import note_left_out, use_mcm_names
from scheme.formats.drafts.names import BATH_GASES
from scheme.formats.f0am import companions
from scheme.formats.f0am.counters import sum_counters
from scheme.formats.f0am.matlab import Formulas, Statement, assignment, nesting, statements, strings
from scheme.formats.rates.mcm import mcm_coefficients, stated_version
from scheme.formats.rates.parser import NUMBER, to_float
from scheme.formats.rates.terms import driver
from scheme.photolysis import LATEST_MCM
from scheme.rates import SUN
from scheme.support.errors import InputError
from scheme.support.notes import listing

SIGNATURE = re.compile(
    r"^[ \t]*(?:Rnames[ \t]*\{|(?:ChemFiles|SpeciesToAdd)[ \t]*=|function\b.*=)", re.MULTILINE
)
POOL, UNITY = "RO2", ("ONE", "")  # F0AM sets these itself, whatever their yields
_TAG = re.compile(r"[\d\s,]*<(\w+)>|([A-Za-z]{0,3}\d+[a-z]?)", re.ASCII)  # in the comment above a reaction
_CHANGE = re.compile(rf"(?:f(\w+)\(i\))?([+-]?)(-?(?i:{NUMBER}))", re.ASCII)
_IDLE = re.compile(r"(clear|clearvars|clc|close|warning|disp|fprintf)\b")


@dataclass
class _Reaction:
    place: Place
    tag: str
    label: str = ""
    rate: Expr | None = None
    factors: dict[str, str] = field(default_factory=dict)  # by slot
    changes: dict[str, float] = field(default_factory=dict)
    left_out: str = ""  # why


def read_f0am(path: Path, text: str) -> Draft:
    draft, own = Draft(path), list(statements(path, text))
    if next((s.text for s in own if not s.comment), "").startswith("function"):
        raise InputError(f"{path}: a MATLAB function; name the script with F0AM's reactions, or its set-up")
    files = companions.Files(draft)
    if setups := [s for s in own if not s.comment and assignment(s.text)[0] == "ChemFiles"]:
        k_file, j_file, *paths = _chem_files(setups[-1], files)
        draft.note(f"only the ChemFiles of line {setups[-1].place.line} are read, not the run")
        own = [statement for script in filter(None, paths) for statement in files.read(script)]
    else:
        k_file, j_file = files.companion("K"), files.companion(r"J|FZS\w*")
    draft.comments = [(s.text, s.place) for s in own if s.comment]
    if stated := re.search(r"MCMv3(31|2|1)(?!\d)", f"{j_file} {k_file} {path.name} {text[:500]}"):
        draft.comments.insert(0, (f"MCM v3.{'.'.join(stated[1])}", Place(path, 0)))
    script = _Script(draft, files, k_file, j_file)
    for statement in own:
        with located(statement.place):
            script.take(statement)
    script.finish()
    sum_counters(draft)
    use_mcm_names(draft)
    return draft


def _chem_files(statement: Statement, files: companions.Files) -> list[Path | None]:
    names = [name.partition("(")[0].strip().removesuffix(".m") for name in strings(statement.text)]
    if len(names) < 3 or not all(re.fullmatch(r"\w*", name) for name in names):
        raise InputError(f"{statement.place}: ChemFiles must name a K function, a J function and the scripts")
    if missing := [name for name in names if name and not files.path(name)]:
        raise InputError(f"{statement.place}: {missing[0]}.m is neither beside this file nor in F0AM's Chem")
    return [files.path(name) if name else None for name in names]


class _Script:
    def __init__(
        self, draft: Draft, files: companions.Files, k_file: Path | None, j_file: Path | None
    ) -> None:
        self.draft, self.formulas = draft, Formulas(files.code)
        self.reactions: list[_Reaction] = []
        self.lists: dict[str, list[str]] = {}
        self.species: dict[str, None] = {}
        self.pool: dict[str, None] = {}
        self.rates: dict[str, Expr] = {}  # by their text, until a variable changes
        self.unread: list[str] = []
        self.tag, self.depth = "", 0

        def code(path: Path) -> list[Statement]:
            return [statement for statement in files.read(path) if not statement.comment]

        self.k_file, self.usual = k_file, companions.usual_frequencies(draft)
        self.variables = {**companions.MET, **self.usual}
        self.variables |= {} if k_file else companions.saprc_coefficients()
        if j_file:
            self.variables |= companions.frequencies(code(j_file), self.formulas, draft, self.usual)
        if k_file:
            self.variables |= companions.coefficients(code(k_file), self.formulas)
        else:
            version = stated_version("\n".join(text for text, _ in draft.comments[:1000])) or LATEST_MCM
            self.variables |= mcm_coefficients(version)
            draft.note(f"any named coefficient is that of MCM v{version}")
        self.missing = [
            f"{draft.path.stem}_{kind}.m" for kind, file in (("K", k_file), ("J", j_file)) if not file
        ]
        draft.notes += [f"{draft.path}: is read with {listing(files.draft.files)}"] * bool(k_file or j_file)

    def take(self, statement: Statement) -> None:
        if statement.comment:
            found = _TAG.fullmatch(statement.text)
            self.tag = found[1] or found[2] if found else self.tag
            return
        self.depth += nesting(statement.text)
        name, index, text = assignment(statement.text)
        if name == "i" or (index and (name in ("Rnames", "k", "Gstr", "lr_flag") or name[0] == "f")):
            if self.depth > 0:
                raise InputError("a reaction within a branch or a loop is not read; write it out")
            self._reaction(name, index, text, statement.place)
        elif name in ("SpeciesToAdd", "RO2ToAdd", "RxnToReplace"):
            if self.depth > 0 or re.sub(r"""'[^']*'|"[^"]*"|[\s;,{}]""", "", text):
                raise InputError(f"{name} must be plain names in quotes, outside any branch or loop")
            self.lists[name] = strings(text)
        elif statement.text == "AddSpecies":
            self.species |= dict.fromkeys(self.lists.pop("SpeciesToAdd", ()))
            self.pool |= dict.fromkeys(self.lists.pop("RO2ToAdd", ()))
        elif statement.text == "ReplaceRxn":
            self._replace(statement.place)
        elif name == SUN.name:
            self.draft.note(
                "SUN follows the scenario's daylight; the file's value is not used", statement.place
            )
        elif self.formulas.assign(statement, self.variables, self.depth > 0):
            self.rates.clear()
        elif not nesting(statement.text) and not _IDLE.match(statement.text):
            self.unread.append(f"{excerpt(statement.text)} ({statement.place})")
        self.tag = ""

    def _reaction(self, name: str, index: str, text: str, place: Place) -> None:
        if name == "i":
            if "".join(text.split()) not in ("i+1", "1+i"):
                raise InputError(f"each reaction must start with i=i+1, not i={text[:40]}")
            self.reactions.append(_Reaction(place, self.tag))
            return
        if not self.reactions:
            raise InputError(f"{name}{index} comes before the first i=i+1")
        now = self.reactions[-1]
        if name == "Rnames":
            if now.label and now.rate is not None and now.changes:  # as in SAPRC-22's published script
                self.draft.note(
                    "i=i+1 is missing: read as a reaction of its own, where F0AM merges two", place
                )
                self.reactions.append(now := _Reaction(place, self.tag))
            now.label, now.place = "".join(strings(text)), place
        elif name == "k" and index == "(:,i)":
            if now.rate is not None:
                raise InputError(
                    f"the reaction of line {now.place.line} has its k already; is i=i+1 missing?"
                )
            try:
                now.rate = self._rate(text)
            except InputError as error:
                if not re.search("SZA is not defined|function of SZA", str(error)):
                    raise
                now.rate, now.left_out = number(0), "as the rate is a function of SZA, and of no frequency"
        elif (
            name == "Gstr"
            and (slot := re.fullmatch(r"\{i(?:,([123]))?\}", index))
            and len(strings(text)) == 1
        ):
            now.factors[slot[1] or "1"] = strings(text)[0]
        elif name == "lr_flag" and index == "(i)":
            now.left_out = "as the scarcer reactant alone sets the rate (lr_flag)" * (text != "0")
        elif name[0] == "f" and index == "(i)":
            now.changes[name[1:]] = self._yield(text, now.changes)
        else:
            raise InputError(f"cannot read {excerpt(f'{name}{index} = {text}')}")

    def _rate(self, text: str) -> Expr:
        def earlier(found: re.Match[str]) -> str:
            number = int(found[1]) if found[1] else len(self.reactions) - int(found[2])
            rate = self.reactions[number - 1].rate if 0 < number < len(self.reactions) else None
            if rate is None:
                raise InputError(f"{found[0]} is no earlier reaction's rate")
            self.variables[f"k_of.r{number}"] = rate
            return f"k_of.r{number}"

        text = re.sub(r"\bk\(\s*:\s*,\s*(?:(\d{1,9})|i\s*-\s*(\d{1,9}))\s*\)", earlier, text)
        if re.fullmatch(r"\w+(\.?\*\w+)+", text):  # a factor of zero turns a loss off
            factors = (self.variables.get(name) for name in re.findall(r"\w+", text))
            text = "0" if any(isinstance(own, Expr) and constant_value(own) == 0 for own in factors) else text
        if text not in self.rates:
            try:
                self.rates[text] = self.formulas.value(text, self.variables)
            except InputError as error:
                lacking = self.missing and " is not defined" in str(error)
                hint = f" (there is no {' or '.join(self.missing)} beside the file)" if lacking else ""
                raise InputError(f"{error}{hint}") from None
        return self.rates[text]

    def _yield(self, text: str, changes: dict[str, float]) -> float:
        plain = "".join(text.split())
        if (found := _CHANGE.fullmatch(plain)) and (found[2] or not found[1]):
            return changes.get(found[1], 0.0) + to_float(found[3]) * (-1 if found[2] == "-" else 1)
        plain = re.sub(r"\bf(\w+)\(i\)", lambda own: f"({changes.get(own[1], 0.0)!r})", plain)
        if (value := constant_value(self.formulas.value(plain, self.variables))) is None:
            raise InputError(f"the yield {excerpt(text)} is not constant; write a reaction for each channel")
        return value

    def _replace(self, place: Place) -> None:
        """F0AM's ReplaceRxn gives every reaction of one label another rate."""
        label, rate = "".join(self.lists.pop("RxnToReplace", ())), self._rate("kToReplace")
        found = [reaction for reaction in self.reactions if reaction.label == label]
        for reaction in found:
            reaction.rate = rate
        outcome = "replaces the rate of" if found else "has no effect, as no reaction is labelled"
        self.draft.note(f"ReplaceRxn {outcome} {excerpt(label)}", place)

    def _as_labelled(self, reaction: _Reaction) -> bool:
        words = re.findall(r"\w+", reaction.label.partition("=")[0])
        named = {word if word in self.species else word.lstrip("0123456789") for word in words}
        differing = (named ^ set(reaction.factors.values())) & self.species.keys()
        return differing <= {POOL, "HV", *BATH_GASES}

    def finish(self) -> None:
        draft = self.draft
        # Carbon Bond makes the pool the sum of itself, and so a species like any other.
        special = UNITY if list(self.pool) == [POOL] else (POOL, *UNITY)
        draft.declared = [name for name in {**self.species, POOL: None} if name not in special]
        if stray := [name for name in self.pool if name not in self.species and name != POOL]:
            raise InputError(f"{draft.path}: RO2ToAdd names {stray[0][:60]}, which is no species")
        if POOL in special:
            draft.pools[POOL] = [name.upper() for name in self.pool if name != POOL]
        left_out, odd, rates = defaultdict(list), [], []
        for own in self.reactions:
            if own.rate is None:
                raise InputError(f"{own.place}: the reaction has no k(:,i); is the file cut off?")
            factors = list(own.factors.values())
            counts = Counter(name for name in factors if name not in special)
            made = {n: round(counts[n] + own.changes.get(n, 0.0), 12) for n in {**own.changes, **counts}}
            reactants = [(float(count), name) for name, count in counts.items()]
            products = [(count, name) for name, count in made.items() if count and name not in special]
            if not own.changes:
                raise InputError(f"{own.place}: the reaction changes no species; is the file cut off?")
            if own.left_out:
                left_out[own.left_out].append((reactants, str(own.place)))
                continue
            rates.append(rate := own.rate)
            for _ in range(factors.count(POOL) * (POOL in special)):
                rate = rate * driver("pool", POOL)
            if "=" in own.label and not self._as_labelled(own):
                odd.append(f"{excerpt(own.label)} ({own.place})")
            draft.equations.append(Equation(reactants, products, rate, own.place, own.tag))
        for cause, listed in left_out.items():
            note_left_out(draft, listed, cause)
        draft.note_all("not run", self.unread)
        draft.note_all("the label has other reactants than Gstr, which F0AM goes by", odd)
        used = [node for node in walk(*dict.fromkeys(rates)) if node.op == "named"]
        stand_ins, saprc = set(self.usual.values()), set(companions.saprc_coefficients().values())
        draft.note_all(
            "not defined in a J function that can be read, so scaled from the MCM's frequencies",
            [node.name for node in used if node in stand_ins],
        )
        if not self.k_file:
            draft.note_all("coefficients taken from SAPRC-22", [node.name for node in used if node in saprc])
        draft.note_all("taken as Caltech's rate laws", self.formulas.built_in)
