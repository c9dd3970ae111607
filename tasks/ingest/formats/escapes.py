"""Microsoft's way to write a character that XML cannot hold, as in `_x000D_` for a carriage return."""

import re

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")


def unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    # The escapes are UTF-16 units, so a character may take two.
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace").replace("\0", "")


def without_escaped_returns(text: str) -> str:
    """Scripts that turn a workbook into CSV leave this one escape behind, wherever a cell had a line break."""
    return text.replace("_x000D_\n", "\n").replace("_x000D_", " ")
