"""Many patients together: their events, and the order in which these recur."""
