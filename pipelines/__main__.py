"""Starts the command line, as `holdbook` or `python -m pipelines`."""

from pipelines.cli.interrupt import exit_on_interrupt


def main() -> None:
    """Run the command. Its imports take long enough for Ctrl-C to fall among them."""
    with exit_on_interrupt():
        from pipelines.cli.main import app

        app(prog_name="holdbook")


if __name__ == "__main__":
    main()
