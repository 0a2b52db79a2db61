"""What the gateway keeps on disk: the history and the journal. Times are microseconds since 1970."""
