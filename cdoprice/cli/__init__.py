"""The ``cdoprice`` command. Each subcommand is a module here, loaded only when it runs."""

import gc
import os
import sys


def run() -> None:
    """Run the command, and turn every failure into one line and an exit status."""
    # The matrices are small: BLAS threads only slow the start and fight with --jobs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)
    try:
        from cdoprice.cli.main import main

        main(prog_name="cdoprice")
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # Spares the last collection, which costs more than a price.
