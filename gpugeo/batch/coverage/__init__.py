"""Which times a campaign's orbit and files leave out."""
