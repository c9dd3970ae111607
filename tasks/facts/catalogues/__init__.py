"""The parts and the scheduled tasks, as their feeds and the settings give them together."""
