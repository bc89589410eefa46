from comacast.cli import main

main()
