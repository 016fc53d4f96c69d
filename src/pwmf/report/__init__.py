"""Tables, figures and the page, all made from a study's measurements."""
