"""The `jtomo` command. Nothing heavy is imported until a command runs."""

from jtomo.cli._app import main

__all__ = ["main"]
