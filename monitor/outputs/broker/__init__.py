"""What goes to an MQTT broker, and the commands that come back."""
