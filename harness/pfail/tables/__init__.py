"""Reads the tables and failure logs that users keep, as they keep them. Imports only the bottom layers."""
