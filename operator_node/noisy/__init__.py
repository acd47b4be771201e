"""The operator's side of a run with --epsilon: noisy sums, the estimates made of them, and the site's margins."""
