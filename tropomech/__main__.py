"""``python -m tropomech``, and the installed command."""

from tropomech.hiding import look_here_first


def main() -> None:
    look_here_first()
    import cli

    cli.main()


if __name__ == "__main__":
    main()
