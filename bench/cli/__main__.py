"""Lets `python -m bench.cli` stand for the `feedbench` command."""

from bench.cli.main import main

main()
