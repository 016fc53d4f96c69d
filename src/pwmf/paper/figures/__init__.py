"""The paper's figures, and plots of its theory."""
