"""The click commands: each parses, calls one step and prints."""
