"""From measured zone luminances to a board file with an even panel."""
