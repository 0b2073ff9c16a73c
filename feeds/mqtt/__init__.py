"""MQTT: connecting to a broker, and carrying `market/#` from it into the journal."""
