from brwfit.cli.main import search_main
search_main()
