"""What rays are followed to: the ellipsoid, a fixed height above it, or terrain."""
