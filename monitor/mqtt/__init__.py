"""A broker connection that reconnects by itself. Gateways come in through it, and readings go out."""
