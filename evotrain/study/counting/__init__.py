"""All that follows from a result's plans. The same code counts an answer, its baselines, and both again to verify."""
