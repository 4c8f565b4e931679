"""The `evidence` command: argument handling and printing, nothing else."""

from evidence.cli.commands import main

__all__ = ["main"]
