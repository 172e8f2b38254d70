"""The ground that is summed: the DEMs, their water, and where each station stands on them."""
