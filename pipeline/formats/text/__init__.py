"""From a user's path to clean text, and from text to numbers, times and names."""
