"""Lines and trains: frozen, validated, SI."""
