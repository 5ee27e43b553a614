"""Runs the command line as `python -m pipelines`."""

from pipelines.cli.main import app

app(prog_name="holdbook")
