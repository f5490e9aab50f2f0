"""``python -m tropomech``, and the installed command."""

import atexit
import gc

from tropomech.hiding import look_here_first


def main() -> None:
    # Searching the libraries for cycles, as they load and at the exit, would take a third of a short run.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    look_here_first()
    import cli

    cli.main()


if __name__ == "__main__":
    main()
