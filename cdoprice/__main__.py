"""Run the command line, for ``python -m cdoprice``."""

from cdoprice.cli import run

if __name__ == "__main__":
    run()
