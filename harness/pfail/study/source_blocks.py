"""The blocks of a subject's source files. Called through `call_in`."""

import ast
import sys
from collections.abc import Iterable

from pfail.blocks.finding import Block, find_blocks
from pfail.blocks.trees import quietly
from pfail.errors import InputError
from pfail.study.model import SourceFile


def source_blocks(files: Iterable[SourceFile]) -> list[list[Block]]:
    blocks = []
    for file in files:
        try:
            with quietly():
                blocks.append(find_blocks(ast.parse(file.text, str(file.path))))
        except SyntaxError as error:
            raise InputError(
                f"{file.path}, line {error.lineno}: this is not valid Python: {error.msg}. Mend it, or leave "
                f"the file out with omit under [subject]. If it needs a later Python than "
                f"3.{sys.version_info[1]}, name one with python there."
            ) from None
    return blocks


def compiling_blocks(source: list[SourceFile]) -> tuple[list[tuple[SourceFile, list[Block]]], list[str]]:
    """The files that compile and have blocks, and a sentence for each that does not compile."""
    files = []
    problems = []
    for file in source:
        try:
            with quietly():
                compile(file.text, file.name, "exec", dont_inherit=True)
                blocks = find_blocks(ast.parse(file.text))
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            problems.append(f"{file.path} does not compile: {error}.")
        else:
            files += [(file, blocks)] if blocks else []
    return files, [f"{problem} It is left out." for problem in problems]
