"""The pymoo Problems, each with its encoding, its repair and its baselines."""
