"""Tables of any kind: their sources, their headings and their cells."""
