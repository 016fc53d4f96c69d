"""The paper's tables, figures and claims, from a built-in study."""
