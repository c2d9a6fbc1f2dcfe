"""Find exchanged labels, frozen frames, spikes and loose markers."""
