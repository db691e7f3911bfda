"""The parts that several methods share. No module here is a method that a user can name."""
