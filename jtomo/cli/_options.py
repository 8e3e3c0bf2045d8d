"""How options are declared."""

from typing import Any

from typer import Option


def option(metavar: str, text: str) -> Any:
    """The default is told in the text, since None stands for 'not given'."""
    return Option(metavar=metavar, help=text, show_default=False)
