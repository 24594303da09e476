"""Readers for problems, tracks, trains, journeys and controls."""
