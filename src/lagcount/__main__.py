from lagcount.cli.main import main

main()
