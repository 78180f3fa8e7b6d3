from nodgym.cli import main

raise SystemExit(main())
