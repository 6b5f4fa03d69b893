"""Tells a study's failed runs apart by their cause, and says where each cause occurs."""
