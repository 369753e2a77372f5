"""The command line."""

from targetctl.cli.commands import main

__all__ = ["main"]
