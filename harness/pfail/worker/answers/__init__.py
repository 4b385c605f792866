"""Answers as tokens, which compare by content from one process to another."""
