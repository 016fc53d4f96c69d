"""All that knows of earlier formats. They are put into today's terms as they are read."""
