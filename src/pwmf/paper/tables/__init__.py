"""The paper's tables, and ours about its claims."""
