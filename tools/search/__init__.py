"""What the analyses share: one walk, one frontier and one shrinker, and the searches made of them."""
