"""MLflow on the store: the tracking-store plugin, the UI, and copying to a server."""
