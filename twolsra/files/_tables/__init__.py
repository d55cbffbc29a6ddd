"""Tables as people save them: where one starts, what parts its cells, and what they hold."""
