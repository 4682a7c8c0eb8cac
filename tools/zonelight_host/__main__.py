"""`python -m zonelight_host` is the `zonelight` command."""

from zonelight_host.cli import main

raise SystemExit(main())
