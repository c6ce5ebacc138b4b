"""A producer's product, located anew from its own times, navigation and attitude."""
