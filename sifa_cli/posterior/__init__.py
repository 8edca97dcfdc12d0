"""What a fit of either model gives: estimates, evidence and diagnostics."""
