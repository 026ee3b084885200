"""The defaults that are needed before the configuration's models, which are slow to import."""

CONFIG_FILE = "shoudang.toml"
INBOX = "inbox"
SETTLE_SECONDS = 5
