"""Terrain: a grid of heights, the tiles of it that a back end holds, and the march of rays over them."""
