"""Tells a person of each episode: at the desk, or wherever they are."""
