from rangectl.cli.main import main

main()
