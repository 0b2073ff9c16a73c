from pathlib import Path
from typing import Annotated

from typer import Argument


def check(
    file: Annotated[Path, Argument(metavar="FILE", help="A definition, settings or calendar file.")],
) -> None:
    """Check a file without running anything. Exits with 2 and the cause if it is wrong.

    \b
    Example:
      tickdex check examples/gold.toml
    """
    from publishers.text import printable
    from tickdex.checking import check_file

    print(printable(f"{file}: ok, {check_file(file)}"))
