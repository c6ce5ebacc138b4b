"""Graphs compiled for the host's processor, through LLVM."""
