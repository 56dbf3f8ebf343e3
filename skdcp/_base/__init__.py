"""What every layer uses: errors, option checks, extras, workers, progress and types."""
