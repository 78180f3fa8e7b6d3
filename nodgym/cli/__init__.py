"""The `nodgym` command. Each module of `commands` has one, named after it."""

import io
import os
import sys
from importlib import import_module
from pkgutil import iter_modules

import typer

from nodgym.cli import commands

_INPUT_ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError, ArithmeticError)


def main(arguments: list[str] | None = None) -> int:
    """Returns the exit status. NODGYM_DEBUG=1 shows the traceback behind an error's one line."""
    app = typer.Typer(
        help="Study cooperation in repeated games with nonlinear opinion dynamics.",
        add_completion=False,
        rich_markup_mode=None,  # loading Rich would double the time that --help takes
    )
    for module in iter_modules(commands.__path__):
        app.command(module.name)(import_module(f"{commands.__name__}.{module.name}").command)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a user's names may not fit its encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if arguments is None else arguments
    try:
        status = typer.main.get_command(app).main(
            words or ["--help"], prog_name="nodgym", standalone_mode=False
        )
    except Exception as error:
        if os.environ.get("NODGYM_DEBUG"):
            raise
        print("nodgym: " + " ".join(_describe(error).split()), file=sys.stderr)
        return getattr(error, "exit_code", 1)
    return status or 0


def _describe(error: Exception) -> str:
    if hasattr(error, "format_message"):
        return error.format_message()
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, _INPUT_ERRORS):
        return str(error)
    return f"{type(error).__name__}: {error} (NODGYM_DEBUG=1 shows the traceback)"
