"""The answers of a user's study: the best parameters, and how methods compare."""

TABLES = ("leaderboard", "best", "sensitivity", "differences", "per-image", "ablation")
"""The stems of the files in tables/."""
