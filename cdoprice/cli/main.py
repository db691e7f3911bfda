"""The top-level command, which loads its subcommands and sets the exit status of a failure."""

import io
import os
import sys
from importlib import import_module
from typing import Any, NoReturn

import click

from cdoprice import __version__
from cdoprice.errors import CdoPriceError, DealError
from cdoprice.report.text import escape_controls

COMMANDS = ("init", "show", "price", "compare", "risk", "loss", "calibrate", "book", "batch")


def _fail(message: str, status: int) -> NoReturn:
    print(f"error: {escape_controls(message)}", file=sys.stderr)
    sys.exit(status)


class _LazyCommands(click.Group):
    """A group that imports a subcommand only when it is used, so that the program starts fast."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"cdoprice.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        """Run the subcommand. Bad input exits with status 2, Ctrl-C with 130, the rest with 1."""
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except CdoPriceError as error:
            _fail(str(error), 2 if isinstance(error, DealError) else 1)
        except KeyboardInterrupt:
            _fail("interrupted", 130)
        except MemoryError:
            _fail("out of memory", 1)
        except OSError as error:
            # Whatever is still buffered would fail again as Python exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(error, BrokenPipeError):
                sys.exit(0)
            _fail(f"{error.filename or 'output'}: {error.strerror or error}", 1)


def _print_version(ctx: click.Context, _: click.Parameter, is_requested: bool) -> None:
    if not is_requested or ctx.resilient_parsing:
        return
    from cdoprice import kernels

    detail = kernels.INSTRUCTIONS or (
        "by request" if kernels.BUILT else "the C kernels are not built"
    )
    click.echo(f"cdoprice {__version__}, {kernels.BACKEND} back end ({detail})")
    ctx.exit()


@click.group(cls=_LazyCommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help="Show the version and the numerical back end, and exit.",
)
def main() -> None:
    """Price synthetic CDO tranches and default baskets.

    To start, run 'cdoprice init' and then 'cdoprice price deal.yaml'. Each command has its own
    --help, with examples.
    """
