"""The search over the tree of semidefinite bounds."""
