"""Text in and out: decoding users' files, and wording messages."""
