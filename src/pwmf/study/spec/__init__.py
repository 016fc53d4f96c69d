"""What a study is, and how a study file describes one."""
