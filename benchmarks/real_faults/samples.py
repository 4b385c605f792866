"""Real Markdown, TOML and Python from the clones, outside their tests, to learn profiles from.

The grammars have small vocabularies, so each word, name and literal is replaced by one of theirs. The shape
stays.
"""

import ast
import io
import keyword
import re
import textwrap
import tokenize
from collections.abc import Iterator
from pathlib import Path

from programs import git

_MOST_LINES = 8
_URL = "https://example.org"
_SPANS = {
    r"`+[^`]+`+": "`x = 1`",
    r"!\[[^\]]*\]\([^)]*\)": f"![the]({_URL})",
    r"\[((?:!\[[^\]]*\]\([^)]*\)|[^\]])*)\]\([^)]*\)": f"[INNER]({_URL})",
    r"\[[^\]]*\]\[[^\]]*\]": "[ref][]",
    r"\[[^\]]*\]": "[1]",
    r"\*\*([^*]+)\*\*": "**INNER**",
    r"\*([^*\s][^*]*)\*": "*INNER*",
    r"\b_([^_]+)_\b": "_INNER_",
    r'"([^"]+)"': '"INNER"',
    r"<https?:[^>]*>": f"<{_URL}/a>",
    r"https?://\S+": _URL,
    r"</?\w[^>]*>": "<br/>",
    r"&#?\w+;": "&amp;",
    r"\\\W": "\\*",
    r"\w+'\w+": "it's",
    r"\w+_\w+": "snake_case_name",
}


def texts(clone: Path, suffix: str) -> Iterator[str]:
    for name in git(clone, "ls-files", f"*{suffix}").splitlines():
        if not re.search(r"test|bench|profiling|fuzz|examples", name) and not (clone / name).is_symlink():
            yield (clone / name).read_text(errors="replace")


def markdown(text: str) -> Iterator[str]:
    """Each block, as far as its first lines."""
    text = re.sub(r"(?ms)^```(\w?).*?^```", lambda m: f"\n```{'sh' * bool(m[1])}\nx = 1\n```\n", text)
    for block in filter(None, (each.strip("\n") for each in re.split(r"\n\s*\n", text))):
        lines = block.split("\n")[: _MOST_LINES // 2]
        yield "tables\n" + (block if block.startswith("```") else "\n".join(map(_markdown_line, lines)))


def _markdown_line(line: str) -> str:
    if re.match(r"\[[^\]]+\]: ", line):
        return f"[the]:\n  <{_URL}>"
    if re.match(r"<(div|p|img|h\d|!--)", line):
        return "<!-- the -->"
    if re.fullmatch(r"===+|---+", line):
        return "===" if "=" in line else "-----"
    if re.match(r" {4}(?![-*] )", line):
        return "    x = 1"
    mark, rest = re.match(r"( *(?:[-*>]|#+|\d+\.) )? *(.*)", line).groups("")
    mark = re.sub(r"^ +[-*]", "  -", re.sub(r"\d+", "1", re.sub("####+", "###", mark)))
    return mark + " ".join(_spans(rest)) + "".join(re.findall(r"[.?!:]$", rest))


def _spans(text: str) -> list[str]:
    found = [(match, form) for pattern, form in _SPANS.items() if (match := re.search(pattern, text))]
    if not found:
        return ["the"] * bool(re.search(r"\w", text))
    match, form = min(found, key=lambda each: each[0].start())
    inner = next((f"{span} the" for span in _spans("".join(match.groups())) if span != "the"), "the")
    return [*_spans(text[: match.start()]), form.replace("INNER", inner), *_spans(text[match.end() :])]


def toml(text: str) -> Iterator[str]:
    """Each table."""
    forms = {'"""': '"""\nmain\n"""', "'''": "'''\n*.py'''", '"': '"main"', "'": "'*.py'", "#": "# main"}
    text = re.sub(
        r"""(?s:\"\"\".*?\"\"\"|'''.*?''')|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*|[\w-]+""",
        lambda m: next((new for old, new in forms.items() if m[0].startswith(old)), None) or _toml_word(m[0]),
        text,
    )
    text = re.sub(r"(?m)^ *# main\n(?= +\S|\])|^\s*\n", "", text)
    text = re.sub(r"(?<=\S) +#", "  #", re.sub(r"(?m)^ +", "  ", text))
    text = re.sub(r"\{ ?(.+?) ?\}", r"{ \1 }", re.sub(r"(?<=[\"'}])\n\]", ",\n]", text))
    text = re.sub(r"(?m)^\[\[name(-name)?", "[[bin", text)
    yield from re.split(r"(?m)^(?=\[)", re.sub(r"(?m)^\[name(-name)?", "[tool", text))


def _toml_word(word: str) -> str:
    if word in ("true", "false") or word.isdecimal():
        return word[-1] if word.isdecimal() else word
    return "name-name" if re.search("[-_]", word) else "name"


def python(text: str) -> Iterator[str]:
    """Each short statement at the top of a module, a class or a function."""
    try:
        tree = ast.parse(text)
    except SyntaxError:
        return
    lines, waiting = text.split("\n"), list(tree.body)
    while waiting:
        node = waiting.pop(0)
        first = min(each.lineno for each in [node, *getattr(node, "decorator_list", ())])
        if node.end_lineno - first < _MOST_LINES:
            first -= lines[first - 2].lstrip().startswith("#")
            yield textwrap.dedent("\n".join(lines[first - 1 : node.end_lineno])) + "\n"
        elif isinstance(node, ast.ClassDef | ast.FunctionDef):
            waiting += node.body


def python_shape(source: str) -> str:
    """Apart from `python`, since only the statements that are drawn need it."""
    starts = [0, *(match.end() for match in re.finditer("\n", source))]
    shape, done, depth = "", 0, 0
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type in (tokenize.INDENT, tokenize.DEDENT, tokenize.ENDMARKER):
            continue
        start, end = (starts[row - 1] + column for row, column in (token.start, token.end))
        depth += (token.string in ("(", "[", "{")) - (token.string in (")", "]", "}"))
        shape += source[done:start] + ("\0" if depth and token.string == "\n" else _python_word(token, shape))
        done = end
    shape = re.sub(r"(?<=[(\[{])\0 *|(?<!,)\0 *(?=[)\]}])", "", re.sub(r" *# note(?=\0)", "", shape))
    shape = re.sub(r",\0[\0 ]*", ",\n    ", re.sub(r",\0 *(?=[)\]}])", ",\n", shape))
    return re.sub(r"(?m)^( *(from|import) \.*data)(\.data)+", r"\1", re.sub(r"\0 *", " ", shape))


def _python_word(token: tokenize.TokenInfo, before: str) -> str:
    text = token.string
    if token.type == tokenize.STRING:
        if text.endswith('"""'):
            if not re.search(r":\n +$", before + " "):
                return '"""a\n  b"""'
            return '"""Note.\n\n    More.\n    """' if "\n" in text else '"""Note."""'
        forms = {'"': '"text"', "'": "'text'", "f": 'f"{x}"'}
        return forms.get(text[0], 'r"\\d"')
    if token.type == tokenize.NAME and not keyword.iskeyword(text):
        return "data"
    return {tokenize.NUMBER: "1", tokenize.COMMENT: "# note"}.get(token.type, text)
