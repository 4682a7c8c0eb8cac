"""The `status` command."""

import json
from argparse import Namespace

from zonelight_host.client import connect
from zonelight_host.status_text import (
    describe_status,
)


def run_status(options: Namespace) -> int:
    with connect(options.port) as client:
        status = client.status()
    print(json.dumps(status, indent=2, sort_keys=True) if options.json else describe_status(status))
    return 0
