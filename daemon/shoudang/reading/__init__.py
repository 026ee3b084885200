"""Folders and zips as one read-only tree, and the readers of what metadata is written in."""
