from gridveil.cli.main import main

raise SystemExit(main())
