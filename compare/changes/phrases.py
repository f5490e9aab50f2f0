"""Old and new values in a few words."""

import numpy as np

from reference_mechs.contents.words import form, spans, words
from scheme.support.notes import listing

TIMES = "\N{MULTIPLICATION SIGN}"
_WHOLE, _LONGEST = 20, 70  # characters: a text that is always shown whole, and the most that is shown


def shortened(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 1]}…"


def side(items: tuple[tuple[float, str], ...]) -> str:
    terms = [f"{count:.10g} ".removeprefix("1 ") + name for count, name in items]
    return listing(terms, 8, " + ").replace("+ -", "- ") or "nothing"


def text_edit(before: str, after: str) -> str:
    """The numbers that differ, or else the texts, of which long ones are cut to the stretch that differs."""
    old, new = words(before), words(after)
    pieces = [[text[start:end] for start, end in spans(text)] for text in (before, after)]
    short = max(len(before), len(after)) <= _WHOLE
    if old != new and not short and form(before) == form(after):
        if len(old) > 2 and not any(form(before)) and (factor := _common_factor(old, new)):
            return f"{TIMES}{factor:.4g}"
        edited = [f"{a} → {b}" for a, b, x, y in zip(*pieces, old, new, strict=True) if x != y]
        return listing(edited, 4)
    if old != new and max(len(before), len(after)) > _LONGEST:
        start, end = _agreeing(old, new), _agreeing(old[::-1], new[::-1])
        start, end = max(start - 2, 0), max(min(end, len(old) - start, len(new) - start) - 1, 0)
        before, after = (_stretch(text, start, end) for text in (before, after))
    return f"{shortened(before) or 'none'} → {shortened(after) or 'none'}"


def _common_factor(old: tuple, new: tuple) -> float | None:
    factor = float(np.sum(new) / (np.sum(old) or np.nan))
    return factor if abs(factor - 1) > 1e-3 and np.allclose(np.multiply(old, factor), new, 1e-4, 0) else None


def _agreeing(first: tuple, second: tuple) -> int:
    pairs = enumerate(zip(first, second, strict=False))
    return next((i for i, (a, b) in pairs if a != b), min(len(first), len(second)))


def _stretch(text: str, start: int, end: int) -> str:
    """Without so many words at each end."""
    kept = spans(text)[start : -end or None]
    return text[kept[0][0] : kept[-1][1]] if kept else ""
