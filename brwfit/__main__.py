from brwfit.cli.main import main

main()
