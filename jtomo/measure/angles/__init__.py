"""Arrival angles, and where sensors point."""
