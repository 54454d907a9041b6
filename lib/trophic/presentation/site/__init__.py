"""The static site: a page for each executed notebook, and an index of what the ledgers hold."""

LEDGER = "claims.json"
