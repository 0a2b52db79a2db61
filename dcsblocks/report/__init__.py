"""Reports: one HTML page with its plots inside, which needs no network and runs no script."""
