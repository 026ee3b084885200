"""The processes in which files are parsed, so that a parser can crash, hang or swell on its own."""
