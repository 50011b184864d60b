"""Cut MyST into the blocks that plain Markdown must write in another way."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field

_BLOCK = re.compile(
    r"""
    ^(?P<indent>[ ]*)(?:
        (?P<fence>(?P<mark>[`:~])(?P=mark){2,})(?:\{(?P<name>[\w:-]+)\})?
        (?P<argument>[^\n]*)\n(?P<body>.*?)^[ ]*(?P=fence)(?P=mark)*
      | \$\$(?P<formula>(?:(?!\$\$).)+)\$\$(?:[ ]*\((?P<equation>[\w:-]+)\))?
    )[ ]*$
    | ^\((?P<label>[\w:.-]+)\)=[ ]*$
    | ^(?P<level>\#{1,6})[ ]+(?P<title>[^\n]+)
    | ^%[^\n]*
    """,
    re.M | re.S | re.X,
)
_OPTION = re.compile(r":([\w-]+):(?: +(.*))?(?:\n|\Z)")


@dataclass(frozen=True)
class Block:
    #: "text", "literal", "label", "heading", "math", or a directive's name.
    kind: str
    body: str = ""
    argument: str = ""
    options: dict[str, str] = field(default_factory=dict)
    indent: str = ""


def blocks(source: str) -> Iterator[Block]:
    end = 0
    for found in _BLOCK.finditer(source):
        if text := source[end : found.start()].strip("\n"):
            yield Block("text", text)
        end = found.end()
        if found["name"]:
            body, options = textwrap.dedent(found["body"]), {}
            while option := _OPTION.match(body):
                options[option[1]] = (option[2] or "").strip()
                body = body[option.end() :]
            argument = found["argument"].strip()
            yield Block(found["name"], body, argument, options, found["indent"])
        elif found["fence"]:
            yield Block("literal", found[0])
        elif found["formula"]:
            options = {"label": found["equation"]} if found["equation"] else {}
            yield Block("math", found["formula"], "", options, found["indent"])
        elif found["label"]:
            yield Block("label", found["label"])
        elif found["level"]:
            yield Block("heading", found["title"].strip(), found["level"])
    if text := source[end:].strip("\n"):
        yield Block("text", text)
