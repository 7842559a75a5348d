"""A connection to a broker that mends itself. Gateways come in through it, and readings go out."""
