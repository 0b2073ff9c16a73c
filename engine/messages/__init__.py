"""What the engine takes in and gives out, and how both are written as JSON."""
