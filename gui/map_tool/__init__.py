"""The map tool: the pointer and the panel with which a study is made."""
