"""What scripts/reproduce runs."""
