"""The public dataclasses. Each checks what the user wrote, and does nothing else."""
