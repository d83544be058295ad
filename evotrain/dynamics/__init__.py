"""One train in motion: the compiled simulator, the reference solver and the independent replay."""
