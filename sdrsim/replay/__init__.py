"""Recordings through the receiver, and what is made of their messages."""
