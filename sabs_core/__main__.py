from sabs_core.cli import main

main()
