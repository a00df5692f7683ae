"""Writing files: safely, and in the formats of ground networks and calendars."""
