"""What each problem gives to iterated greedy: its moves, and a fast way to score them."""
