from metaseq.cli import main

main()
