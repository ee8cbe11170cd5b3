"""`python -m brwfit.search` runs the search command."""

from brwfit.cli.main import main

main(command="search")
