"""The running service: a thin asynchronous shell round the engine."""
