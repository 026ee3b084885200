"""From an inbox to a receipt: scan, settle, claim, check, deliver. `docs/architecture.md` is the map."""
