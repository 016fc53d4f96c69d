"""All that is about this one paper: its studies, printed values, tables, figures and claims."""
