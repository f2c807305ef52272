"""Scores at left-out stations, and what they mean."""
