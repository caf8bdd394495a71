"""What the analyses share: one walk, one frontier, one shrinker and one budget, and the searches made of them."""
