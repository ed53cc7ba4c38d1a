from dea_pipeline.cli.main import main

main()
