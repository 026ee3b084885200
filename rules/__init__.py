"""Rule packs and message catalogues, installed as `shoudang.packs`."""
