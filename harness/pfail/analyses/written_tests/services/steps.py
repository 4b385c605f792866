"""Write recorded requests as statements, which pass values on from one answer to a later request."""

import gzip
import json
import keyword
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, quote

from pfail.analyses.written_tests.services.stand_ins import StandIns
from pfail.worker.recording.replay import Request
from pfail.worker.services.script import Turn
from pfail.worker.standalone.web import Response

_TAKEN = ("api", "provider", "database", "response", "re", "json", "id", "type")
_AN_ID = re.compile(r"(?:.*_)?(?:id|pk)|.*Id")
_NEEDED = re.compile(r"authorization|cookie|content-type|.*(?:key|token)")
_LONG = 8
Path = tuple[str | int, ...]


class Given(NamedTuple):
    """A value in the answer of a step, under a `name`. `access` follows the answer to get at it."""

    step: int
    name: str
    value: str | int
    access: str


def leaves(value: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    if not (value and isinstance(value, dict | list)):
        yield path, value
    for key, item in (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    ):
        yield from leaves(item, (*path, key))


def subscripts(path: Path) -> str:
    return "".join(f"[{key!r}]" for key in path)


def name_in(path: Path) -> str:
    return next((key for key in reversed(path) if isinstance(key, str)), "value")


def parsed(text: str | bytes) -> Any:
    with suppress(ValueError):
        return json.loads(text)
    return None


class Steps:
    """The statements for the calls of `indexes`. `is_whole` keeps headers that are seldom needed."""

    def __init__(
        self,
        requests: Sequence[Request],
        turns: Sequence[Turn],
        indexes: Sequence[int],
        stand_ins: StandIns,
        *,
        is_whole: bool,
    ) -> None:
        self._requests, self._turns, self._stand_ins, self._is_whole = requests, turns, stand_ins, is_whole
        self._given: list[Given] = []
        self._pages: list[tuple[int, str]] = []
        self._variables: dict[Given, str] = {}
        self._names = set(_TAKEN)
        self._sent = ""
        self.logins: list[tuple[str, str]] = []
        """Each name that was sent with a password, and the password's stand-in."""
        calls = {}
        for index in indexes:
            calls[index] = self._call(requests[index])
            self._note_answer(index)
        self.statements = [
            line for index in indexes for line in self._lines(index, calls[index], indexes[-1])
        ]

    def _lines(self, index: int, call: str, last: int) -> Iterator[str]:
        yield from (self._reply(reply) for reply in self._turns[index].replies if "status" in reply)
        used = {given: name for given, name in self._variables.items() if given.step == index}
        if index == last or len(used) > 1:
            yield f"response = {call}"
            yield from (f"{name} = {given.access.replace('{}', 'response')}" for given, name in used.items())
        else:
            yield next(
                (f"{name} = {given.access.replace('{}', call, 1)}" for given, name in used.items()), call
            )

    def _reply(self, reply: dict[str, Any]) -> str:
        body, headers = reply["body"], {name.lower(): value for name, value in reply["headers"]}
        words = [repr(reply["method"]), repr(self._stand_ins.of("", reply["url"])), str(reply["status"])]
        with suppress(OSError, EOFError):
            body = gzip.decompress(body)
        if (content := parsed(body)) is not None:
            words.append(f"json={self._value('', content, links=False)}")
        else:
            kept = {
                name: self._stand_ins.of("", headers[name])
                for name in headers.keys() & {"content-type", "location"}
            }
            words += [f"headers={dict(sorted(kept.items()))!r}", f"body={self._bytes(body)}"]
        return f"provider.reply({', '.join(words)})"

    def _call(self, request: Request) -> str:
        options, words = dict(request.options), [repr(request.method), self._url(request.url)]
        headers, body = dict(options.pop("headers", {})), options.pop("body", b"")
        body = body if body.strip(b" ") else b""  # The application never read it.
        if not body:
            headers.pop("content-type", None)
        media = headers.get("content-type", "")
        fields = dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
        if media.startswith("application/json") and (fields := parsed(body)) is not None:
            words.append(f"json={self._value('', fields)}")
        elif media.startswith("application/x-www-form") and len(fields) == body.count(b"&") + 1:
            words.append(f"form={self._value('', fields)}")
        elif body:
            words.append(f"body={self._bytes(body)}")
        if not words[-1].startswith("body=") and body:
            del headers["content-type"]
            self._note_login(fields)
        if not self._is_whole:
            cookies = [each for each in headers.pop("cookie", "").split("; ") if self._links_in(each)]
            headers = {name: value for name, value in headers.items() if _NEEDED.fullmatch(name)}
            headers |= {"cookie": "; ".join(cookies)} if cookies else {}
        words += [f"headers={self._value('', headers)}"] if headers else []
        words += (f"{name}={value!r}" for name, value in options.items() if self._is_whole)
        self._sent += f"{request.url} {body.decode(errors='replace')}"
        return f"api.send({', '.join(words)})"

    def _note_login(self, fields: Any) -> None:
        if isinstance(fields, dict) and isinstance(password := fields.get("password"), str):
            names = (fields[key] for key in ("username", "email") if isinstance(fields.get(key), str))
            self.logins += ((name, self._stand_ins.of("password", password)) for name in names)

    def _bytes(self, body: bytes) -> str:
        return repr(self._stand_ins.of("", body.decode("latin-1")).encode("latin-1"))

    def _url(self, url: str) -> str:
        pieces: list[str | Given] = []
        parts = re.split(r"([/?&=])", url)
        for at, part in enumerate(parts):
            before = next((each for each in reversed(parts[:at]) if len(each) > 1), "")
            found = self._id(before, part) if part.isdigit() else None
            found = found or next(
                (each for each in self._given if _is_link(each) and quote(str(each.value)) == part), None
            )
            pieces.append(found or (self._stand_ins.of(before if parts[at - 1] == "=" else "", part)))
        return self._template(pieces)

    def _value(self, name: str, value: Any, *, links: bool = True) -> str:
        if isinstance(value, dict):
            return (
                "{"
                + ", ".join(f"{key!r}: {self._value(key, item, links=links)}" for key, item in value.items())
                + "}"
            )
        if isinstance(value, list):
            return f"[{', '.join(self._value(name, item, links=links) for item in value)}]"
        if type(value) is int and links and _AN_ID.fullmatch(name) and (found := self._id(name, str(value))):
            return self._variable(found)
        if type(value) is int and (other := self._stand_ins.of(name, str(value))) != str(value):
            return other.lstrip("0") or "0"
        if not isinstance(value, str):
            return repr(value)
        found_in = {str(each.value): each for each in self._links_in(value)} if links else {}
        if not found_in:
            return repr(self._stand_ins.of(name, value))
        parts = re.split(f"({'|'.join(map(re.escape, sorted(found_in, key=len, reverse=True)))})", value)
        return self._template([found_in.get(part) or self._stand_ins.of("", part) for part in parts])

    def _links_in(self, text: str) -> list[Given]:
        for step, page in self._pages if len(text) >= 2 * _LONG and text not in self._sent else ():
            if (at := page.find(text)) >= _LONG:
                pattern = re.escape(page[max(0, at - 24) : at]).replace("\\ ", " ") + r"([\w.:+/=-]+)"
                self._given.append(Given(step, "hidden", text, f"re.search({pattern!r}, {{}}.text)[1]"))
        return [each for each in self._given if _is_link(each) and str(each.value) in text]

    def _id(self, what: str, digits: str) -> Given | None:
        """Small numbers are alike by chance, so the step that gave it must be about the same thing."""
        stem = re.sub(r"(?i)_?(id|pk)$|s$", "", what).lower()
        found = (each for each in self._given if str(each.value) == digits and _AN_ID.fullmatch(each.name))
        about = (each for each in found if stem and stem in f"{self._about(each)} {each.access}".lower())
        return next(about, None)

    def _about(self, given: Given) -> str:
        words = re.findall(r"[A-Za-z]{3,}", self._requests[given.step].url.partition("?")[0])
        return words[-1].removesuffix("s") if words else "item"

    def _template(self, pieces: Sequence[str | Given]) -> str:
        pieces = [piece for piece in pieces if piece]
        if len(pieces) == 1 and isinstance(pieces[0], Given):
            return self._variable(pieces[0])
        if all(isinstance(piece, str) for piece in pieces):
            return repr("".join(map(str, pieces)))
        texts = (
            re.sub("([{}])", r"\1\1", each) if isinstance(each, str) else f"{{{self._variable(each)}}}"
            for each in pieces
        )
        return f"f{''.join(texts)!r}"

    def _variable(self, given: Given) -> str:
        if given not in self._variables:
            name = f"{self._about(given)}_id" if given.name in ("id", "pk") else given.name
            name = re.sub(r"\W|^(?=\d)", "_", name.lower(), flags=re.ASCII)
            names = (f"{name}_{number}" if number > 1 else name for number in range(1, 10_000))
            self._variables[given] = next(
                each for each in names if each not in self._names and not keyword.iskeyword(each)
            )
            self._names.add(self._variables[given])
        return self._variables[given]

    def _note_answer(self, step: int) -> None:
        answer = self._turns[step].answer
        if not isinstance(answer, Response):
            return
        known = {each.value for each in self._given if _is_link(each)}
        found = [
            Given(step, name, value, f"{{}}.cookies[{name!r}]") for name, value in answer.cookies.items()
        ]
        if (content := parsed(answer.body)) is None:
            self._pages.append((step, answer.text))
        for path, value in leaves(content):
            if type(value) is int or (type(value) is str and value not in self._sent):
                found.append(Given(step, name_in(path), value, f"{{}}.json{subscripts(path)}"))
        self._given += (each for each in found if each.value not in known)


def _is_link(given: Given) -> bool:
    """A word such as "cancelled" is no value to pass on."""
    return isinstance(given.value, str) and len(given.value) >= _LONG and not given.value.isalpha()
