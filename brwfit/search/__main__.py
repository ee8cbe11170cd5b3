from brwfit.cli.main import main

main(command="search")
