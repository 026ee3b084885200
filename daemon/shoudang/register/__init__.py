"""What the archive adds to accepted records: a 档号, the handover, amendments. See `docs/register.md`."""
