"""From other programs' sweeps to the stages of a run."""
