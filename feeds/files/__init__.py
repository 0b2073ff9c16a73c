"""Messages from files: reading each, and merging them into one order."""
