from jtomo.cli import main

main()
