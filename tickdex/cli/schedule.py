import sys
from typing import Annotated

from typer import Argument, Option

from tickdex.cli.options import Calendars, Format, complete_index


def schedule(
    index: Annotated[
        str,
        Argument(
            metavar="ID", help="A built-in id or the path of a definition.", autocompletion=complete_index
        ),
    ],
    year: Annotated[int | None, Option(min=1981, max=2098, metavar="Y", help="[default: this year]")] = None,
    format: Annotated[Format, Option(help="How to print it.")] = Format.TABLE,
    calendars: Calendars = None,
) -> None:
    """List an index's calculation days, with its rolls and reviews.

    \b
    Example:
      tickdex schedule SOLSIER --year 2026
    """
    from datetime import datetime

    from engine.instants import BERLIN
    from publishers.schedule import WRITERS
    from tickdex.rulebooks import load_rulebooks

    [rulebook] = load_rulebooks([index], calendars=calendars)
    WRITERS[format](rulebook.schedule(year or datetime.now(BERLIN).year), sys.stdout)
