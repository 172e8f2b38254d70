"""What every package uses: errors, feedback, constants, arrays and safe writing."""
