"""Copy number for the default model: from the user's calls, or read off the depth."""
