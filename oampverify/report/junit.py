"""A verification as JUnit XML: one test case for each claim and finding."""

from __future__ import annotations

import re
from xml.etree import ElementTree

from oampverify.verification.evidence import INCONCLUSIVE, NOT_APPLICABLE, REFUTED
from oampverify.verification.runner import Verification

_TAGS = {REFUTED: "failure", INCONCLUSIVE: "error", NOT_APPLICABLE: "skipped"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def render_junit(verification: Verification) -> str:
    statuses = [result.status for result in verification.results]
    counts = {
        "tests": str(len(statuses)),
        "failures": str(statuses.count(REFUTED)),
        "errors": str(statuses.count(INCONCLUSIVE)),
        "skipped": str(statuses.count(NOT_APPLICABLE)),
        "time": f"{verification.seconds:.3f}",
    }
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="oampverify")
    for result in verification.results:
        seconds = f"{sum(item.seconds for item in result.evidence):.3f}"
        kind = "findings" if result.claim.remedy else "claims"
        case = ElementTree.SubElement(suite, "testcase", name=result.id, classname=f"oampverify.{kind}", time=seconds)
        if result.status in _TAGS:
            problem = ElementTree.SubElement(case, _TAGS[result.status], message=result.problems[0])
            problem.text = "\n".join([result.claim.statement, *result.problems])
    ElementTree.indent(root)
    return _NOT_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode", xml_declaration=False)) + "\n"
