"""The `mmwave-esprit` command: it picks the subcommand, and turns a failure into one message and an exit status."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

# Each subcommand, and its module in `commands`.
_COMMANDS = {"reproduce": "reproduce", "estimate": "estimate", "dataset": "_dataset", "score": "_score"}
_STOPPED = "\nmmwave-esprit: stopped"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="mmwave-esprit", description="Millimetre-wave channel estimation, after Liao et al. (2017).")
    commands = parser.add_subparsers(required=True, dest="command")
    for name, module in _COMMANDS.items():
        command = import_module(f"mmwave_lib.commands.{module}")
        command.add_flags(
            commands.add_parser(
                name,
                help=command.ABOUT,
                description=command.ABOUT,
                epilog=command.EPILOG,
                formatter_class=argparse.RawDescriptionHelpFormatter,
                allow_abbrev=False,
            )
        )
    return parser


def _stop_at_once(*_: object) -> NoReturn:
    """Handle Ctrl-C during the imports, which can swallow a KeyboardInterrupt or report it as an ImportError."""
    print(_STOPPED, file=sys.stderr, flush=True)
    os._exit(130)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The exit status is 2 for a user's mistake, 1 for another failure and 130 when stopped."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows pipe is cp1252, and a name may hold any letter
        sys.stdout.reconfigure(errors="backslashreplace")
    previous = {each: signal.signal(each, _stop_at_once) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        arguments = _parser().parse_args(argv)
        signal.signal(signal.SIGINT, previous[signal.SIGINT])
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        import_module(f"mmwave_lib.commands.{_COMMANDS[arguments.command]}").run(arguments)
    except KeyboardInterrupt:
        print(_STOPPED, file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, `head` for one, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except MemoryError as error:
        print(f"mmwave-esprit: error: out of memory: {str(error) or 'free some, or use less data'}", file=sys.stderr)
        return 1
    except (ValueError, OSError, RuntimeError) as error:
        print(f"mmwave-esprit: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    finally:
        for each, handler in previous.items():
            signal.signal(each, handler)
    return 0
