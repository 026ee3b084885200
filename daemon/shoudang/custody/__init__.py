"""Keeping what was received: auditing it, rebuilding the ledger from it, and examining the machine."""
