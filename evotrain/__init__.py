"""Find how to drive and schedule trains on the least energy."""
