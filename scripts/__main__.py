from linepack.scripts.main import main

raise SystemExit(main())
