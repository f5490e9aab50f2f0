"""``junit.xml``: a suite per candidate, with a test per target and per change, for any CI system."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from compare.regression.review import PASSED
from compare.report.page import percent
from compare.verdict import Verdict

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def render(
    verdicts: Sequence[Verdict], warnings: Sequence[str], tests: Mapping[str, pd.DataFrame] | None = None
) -> str:
    """``tests`` holds the table of changes of each candidate that is a version of the reference."""
    root = ElementTree.Element("testsuites", name="tropomech compare")
    for verdict in verdicts:
        suite = ElementTree.SubElement(root, "testsuite", name=verdict.name)
        cases = _cases(verdict)
        if tests and verdict.name in tests:
            cases += map(_change, tests[verdict.name].itertuples())
        for name, kind, message in cases:
            case = ElementTree.SubElement(suite, "testcase", classname=verdict.name, name=name)
            if kind:
                ElementTree.SubElement(case, kind, message=message).text = message
        kinds = [kind for _, kind, _ in cases]
        suite.attrib |= {"tests": str(len(cases)), "skipped": str(kinds.count("skipped"))}
        suite.attrib |= {f"{kind}s": str(kinds.count(kind)) for kind in ("failure", "error")}
        ElementTree.SubElement(suite, "system-out").text = "\n".join(warnings)
    ElementTree.indent(root)
    return _NOT_XML.sub("\ufffd", ElementTree.tostring(root, "unicode", xml_declaration=True)) + "\n"


def _change(row: Any) -> tuple[str, str, str]:
    message = f"not tested: {row.not_tested}"
    if row.scenario:
        message = f"in {row.scenario}: its species: {row.effect_on_species}; targets: {row.effect_on_targets}"
    return f"change {row.what}: {row.detail}", "" if row.result == PASSED else "failure", message


def _cases(verdict: Verdict) -> list[tuple[str, str, str]]:
    """Each test's name, its kind of problem if any, and a message."""
    cases = [(target, "failure", f"{target} is missing") for target in verdict.missing]
    cases += [(f"VOC {voc}", "failure", f"{voc} is missing") for voc in verdict.gaps.lacking]
    if untested := verdict.untested():
        fatal = verdict.in_band_where_scored and not verdict.within_band
        cases.append(("what was tested", "failure" if fatal else "skipped", "; ".join(untested)))
    for row in verdict.by_target.itertuples():
        where = f"in {row.scenario} at hour {row.hour:g}"
        message = f"{percent(row.deviation, True)} {where}; the band is ±{100 * row.band:g}%"
        kind = "failure" if row.target in verdict.outside else ""
        if not kind and row.target in verdict.below_floor:
            kind, message = "skipped", f"{row.target} never reached its floor"
        cases.append((row.target, kind, message))
    return cases + [(f"run {scenario}", "error", cause) for scenario, cause in verdict.failures.items()]
