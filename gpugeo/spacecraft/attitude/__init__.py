"""How the spacecraft is turned: sources of its attitude, and what is laid over them."""
