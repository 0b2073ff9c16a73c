"""The journal on NATS JetStream: creating it, appending to it and following it."""
