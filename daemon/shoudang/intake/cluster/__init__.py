"""Several machines on one PostgreSQL ledger. `docs/several-machines.md` describes how they share the work."""
