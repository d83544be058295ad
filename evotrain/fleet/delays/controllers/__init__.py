"""The built-in controllers, and all controllers by name."""
