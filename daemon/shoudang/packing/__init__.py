"""Making packages: a catalogue's rows become entries, a specification's writer lays them out."""
