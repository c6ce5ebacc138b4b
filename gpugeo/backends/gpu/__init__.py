"""CUDA cards, and the back ends that run on them."""
