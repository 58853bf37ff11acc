"""A board behind a laptop: the server that relays packets, its client, and their frames."""
