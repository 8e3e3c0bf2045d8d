"""How options are declared and read."""

import re
from typing import Any

from typer import Option

from jtomo._errors import InputError


def option(metavar: str, text: str) -> Any:
    """The default is told in the text, since None stands for 'not given'."""
    return Option(metavar=metavar, help=text, show_default=False)


def numbers(name: str, text: str) -> list[float]:
    try:
        return [float(word) for word in re.split(r"[,;\s]+", text) if word]
    except ValueError:
        raise InputError(f"{name} is {text!r}: give numbers with commas between, such as 25,40") from None
