"""Beats that other devices publish over MQTT."""
