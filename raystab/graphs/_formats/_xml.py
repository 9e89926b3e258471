"""XML, streamed through expat, without its namespaces and without entities."""

import re
from collections.abc import Callable
from xml.parsers import expat

from raystab.graphs._formats._lines import File


def parse_xml(
    file: File, start: Callable[[str, dict[str, str], int], None], end: Callable[[str, int], None]
) -> None:
    """Call `start` with an element's lower-case tag, attributes and line; `end` with its text and line."""
    # The text is UTF-8 by now, whatever its declaration says.
    parser, text = expat.ParserCreate("utf-8"), list[str]()

    def started(name: str, attributes: dict[str, str]) -> None:
        text.clear()
        start(name.rpartition(":")[2].lower(), attributes, parser.CurrentLineNumber)

    def refuse_entity(*_: object) -> None:
        """Entities can unpack without bound, or name other files."""
        raise file.error(parser.CurrentLineNumber, "XML entity declarations are not supported")

    parser.StartElementHandler = started
    parser.EndElementHandler = lambda name: end("".join(text), parser.CurrentLineNumber)
    parser.CharacterDataHandler = text.append
    parser.EntityDeclHandler = refuse_entity
    # expat wants the declaration at the very start, so it is blanked, which keeps the line numbers.
    data = re.sub(rb"\A(\s*)<\?xml[^>\n]*\?>", rb"\1", file.data)
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise file.error(error.lineno, f"broken XML ({expat.ErrorString(error.code)})") from None
