"""What a run shows: tables, traces and plots."""
