"""Sample drops, installed as `shoudang.samples`."""
