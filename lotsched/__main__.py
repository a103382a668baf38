from lotsched.cli import main

main()
