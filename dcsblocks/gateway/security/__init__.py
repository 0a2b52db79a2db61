"""Who may connect, and as whom: users, certificates and the trust list."""
