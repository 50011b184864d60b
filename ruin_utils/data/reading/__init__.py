"""From a claims file to a `ClaimHistory`."""
