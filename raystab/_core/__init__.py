"""What every package uses: `Result`, `Context`, deadlines, checkpoints, errors and the kernel decorator."""
