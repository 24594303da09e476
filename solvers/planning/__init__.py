"""The greedy and the simultaneous planning loop, which every bundled method runs in."""
