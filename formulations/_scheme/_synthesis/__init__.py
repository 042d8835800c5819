"""From a recipe to a tuned scheme, one layer after another."""
