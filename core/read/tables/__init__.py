"""Tables and numbers, as people type them and spreadsheets save them."""
