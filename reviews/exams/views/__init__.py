"""The exam's pages, and the actions that they post."""
