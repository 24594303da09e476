"""Matplotlib figures. None of them goes through pyplot."""
