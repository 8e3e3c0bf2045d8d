"""Envelopes of T phases, and the surface waves that help to locate them."""
