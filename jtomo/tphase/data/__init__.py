"""The checking and preparing of the data."""
