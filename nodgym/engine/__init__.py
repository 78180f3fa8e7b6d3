"""Plays a batch of repeated games, one round a call."""
