"""What the broker keeps beside the journal and the results: definitions and snapshots."""
