"""What a scenario could assert after its last step."""

from collections.abc import Iterator, Mapping
from typing import Any

from pfail.analyses.written_tests.services.steps import leaves, name_in, parsed, subscripts

_MOST_LEAVES = 200


def candidates(played: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Expressions for what one build did, each with the name of its field. The plainest come first."""
    yield "response.status", ""
    if (content := parsed(played["text"])) is None:
        yield "response.text", ""
    else:
        yield from _within("response.json", content)
    yield "len(provider.requests)", ""
    if played["requests"]:  # Its host may be set by a variable.
        sent = [{key: value for key, value in each.items() if key != "url"} for each in played["requests"]]
        yield from ((source, name) for source, name in _within("provider.requests", sent) if "][" in source)
        yield from ((f"provider.requests[{at}]['url'].partition('?')[2]", "") for at in range(len(sent)))
    for table, changes in played["rows"].items():
        for _, row in changes[:20]:
            (key, value), *_ = sorted(row.items(), key=lambda item: item[0] != "id")
            where = f", {key}={value!r}" if key.isidentifier() and key not in ("table", "column") else ""
            for own in (where, ""):
                yield from ((f"database.values({table!r}, {column!r}{own})", column) for column in row)
    yield from (
        (f"response.headers.get({name!r})", name) for name in played["headers"] if name != "content-length"
    )
    yield "sorted(response.cookies)", ""
    yield "len(response.body)", ""


def _within(root: str, content: Any) -> Iterator[tuple[str, str]]:
    found = list(leaves(content))[:_MOST_LEAVES]
    yield from ((root + subscripts(path), name_in(path)) for path, _ in found)
    for path in dict.fromkeys(own[:depth] for own, _ in found for depth in range(len(own))):
        is_list = any(
            own[: len(path)] == path and isinstance(own[len(path)], int) for own, _ in found if own != path
        )
        yield f"{'len' if is_list else 'sorted'}({root}{subscripts(path)})", ""
