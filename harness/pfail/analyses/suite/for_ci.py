"""Findings for a pull request: as SARIF 2.1.0, and as GitHub's annotations."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

from pfail.analyses.suite.findings import REASONS, in_words
from pfail.analyses.suite.records import SuiteResult
from pfail.version import __version__

_MOST_ANNOTATIONS = 10
"""GitHub shows no more of one step's."""


def sarif(result: SuiteResult) -> dict[str, Any]:
    keys = {fault.id: fault.key for fault in result.faults}
    rules = [
        {"id": why, "shortDescription": {"text": f"A fault gets through: {reason}."}}
        for why, reason in REASONS.items()
    ]
    results = [
        {
            "ruleId": finding.why,
            "level": "note" if finding.kind else "warning",
            "message": {"text": _inert(f"{in_words(finding)} ({finding.id})")},
            "locations": [
                {
                    "physicalLocation": {
                        "artifactLocation": {"uri": quote(finding.path), "uriBaseId": "%SRCROOT%"},
                        "region": {"startLine": finding.line},
                    }
                }
            ],
            "partialFingerprints": {"pfail/v1": keys[finding.id]},
            "properties": {"faults": finding.faults, "kind": finding.kind},
        }
        for finding in result.findings
    ]
    return {
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [
            {
                "tool": {"driver": {"name": "pfail", "version": __version__, "rules": rules}},
                "results": results,
            }
        ],
    }


def annotations(result: SuiteResult) -> Iterator[str]:
    for finding in [finding for finding in result.findings if not finding.kind][:_MOST_ANNOTATIONS]:
        path, title = (
            _escaped(text).replace(":", "%3A").replace(",", "%2C") for text in (finding.path, finding.id)
        )
        yield f"::warning file={path},line={finding.line},title=pfail {title}::{_escaped(in_words(finding))}"


def _inert(text: str) -> str:
    """In a SARIF message, braces mark a placeholder and square brackets a link."""
    return text.replace("{", "{{").replace("}", "}}").replace("[", "\\[").replace("]", "\\]")


def _escaped(text: str) -> str:
    return text.replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A")
