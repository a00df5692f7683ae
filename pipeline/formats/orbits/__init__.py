"""Element sets and ephemerides, from files and from CelesTrak."""
