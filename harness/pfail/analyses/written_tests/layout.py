"""Lay out Python source within a line length, much as the usual formatters would."""

import ast
import re
from collections.abc import Sequence

WIDTH = 100
INDENT = "    "
_BRACKETS = {ast.List: "[]", ast.Tuple: "()", ast.Set: "{}"}


def laid_out(node: ast.expr, indent: str, lead: str = "", tail: str = "") -> list[str]:
    """The lines for an expression, with `lead` before it and `tail` after it."""
    line = f"{indent}{lead}{flat(node)}{tail}"
    if len(line) <= WIDTH:
        return [line]
    inner = indent + INDENT
    if isinstance(node, ast.Compare):
        left, operator = flat(node.left), _operator(node)
        if operator != "in":
            return laid_out(node.comparators[0], indent, f"{lead}{left} {operator} ", tail)
        return laid_out(node.left, indent, lead, f" in {flat(node.comparators[0])}{tail}")
    if isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
        pieces = _pieces(node.value, WIDTH - len(inner))
        return [f"{indent}{lead}(", *(inner + quoted(piece) for piece in pieces), f"{indent}){tail}"]
    if isinstance(node, ast.Subscript):
        return laid_out(node.value, indent, lead, f"[{flat(node.slice)}]{tail}")
    if isinstance(node, ast.Attribute):
        return laid_out(node.value, indent, lead, f".{node.attr}{tail}")
    if not (parts := _parts(node)):
        return [line]
    opening, items, closing = parts
    together = inner + ", ".join(label + flat(item) for label, item in items)
    if len(together) < WIDTH and len(items) > 1:
        return [f"{indent}{lead}{opening}", together, f"{indent}{closing}{tail}"]
    lines = [line for label, item in items for line in laid_out(item, inner, label, ",")]
    return [f"{indent}{lead}{opening}", *lines, f"{indent}{closing}{tail}"]


def quoted(text: str | bytes) -> str:
    """A literal in double quotes, unless those would need escapes."""
    source = repr(text)
    prefix = "b" if isinstance(text, bytes) else ""
    return f'{prefix}"{source[len(prefix) + 1 : -1]}"' if '"' not in source else source


def block(text: str) -> str | None:
    """A literal that shows the lines of a text as they are, if none needs an escape."""
    is_plain = re.sub("[\n\t]", "", text).isprintable() and "\\" not in text and '"""' not in text
    return f'"""\\\n{text}"""' if is_plain and text.endswith("\n") else None


def flat(node: ast.expr) -> str:
    """The expression on one line."""
    match node:
        case ast.Constant(value=str() | bytes() as text):
            return quoted(text)
        case ast.Constant(value=int(number)) if number.bit_length() > 10_000:
            return hex(number)
        case ast.JoinedStr():
            pieces = (each.value if isinstance(each, ast.FormattedValue) else each for each in node.values)
            return "f" + quoted(
                "".join(
                    f"{{{each.id}}}"
                    if isinstance(each, ast.Name)
                    else re.sub("([{}])", r"\1\1", ast.literal_eval(each))
                    for each in pieces
                )
            )
        case ast.UnaryOp(op=ast.USub()):
            return f"-{flat(node.operand)}"
        case ast.Compare():
            return f"{flat(node.left)} {_operator(node)} {flat(node.comparators[0])}"
        case ast.Attribute():
            return f"{flat(node.value)}.{node.attr}"
        case ast.Subscript():
            return f"{flat(node.value)}[{flat(node.slice)}]"
        case ast.BinOp(op=ast.Div()):
            return f"{flat(node.left)} / {flat(node.right)}"
    if not (parts := _parts(node)):
        return ast.unparse(node)
    opening, items, closing = parts
    comma = "," if isinstance(node, ast.Tuple) and len(items) == 1 else ""
    return opening + ", ".join(label + flat(item) for label, item in items) + comma + closing


def _operator(node: ast.Compare) -> str:
    return {ast.Eq: "==", ast.Is: "is", ast.In: "in"}[type(node.ops[0])]


def _parts(node: ast.expr) -> tuple[str, Sequence[tuple[str, ast.expr]], str] | None:
    """What opens a bracketed expression, its items with their labels, and what closes it."""
    if isinstance(node, ast.List | ast.Tuple | ast.Set):
        brackets = _BRACKETS[type(node)]
        return brackets[0], [("", item) for item in node.elts], brackets[1]
    if isinstance(node, ast.Dict):
        pairs = zip(node.keys, node.values, strict=True)
        return "{", [(f"{flat(key)}: " if key else "**", value) for key, value in pairs], "}"
    if isinstance(node, ast.Call):
        named = [(f"{each.arg}=" if each.arg else "**", each.value) for each in node.keywords]
        return f"{flat(node.func)}(", [*(("", item) for item in node.args), *named], ")"
    return None


def _pieces(text: str | bytes, room: int) -> list[str | bytes]:
    """A piece for each line. A long line is cut, after a space where there is one."""
    letters = text.decode("latin-1") if isinstance(text, bytes) else text
    most = max(20, room - 12)
    pieces = re.findall(
        rf"[^\n]{{0,{most}}}(?:\n|\Z)|[^\n]{{{most // 2},{most}}} |[^\n]{{1,{most}}}", letters
    )
    return [piece.encode("latin-1") if isinstance(text, bytes) else piece for piece in pieces if piece] or [
        text
    ]
