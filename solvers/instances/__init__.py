"""Where instances come from: files, benchmark sets and generators."""
