from uavwsn.cli.main import main

main()
