"""What the commands do to image files, page by page. Nothing here parses or prints."""
