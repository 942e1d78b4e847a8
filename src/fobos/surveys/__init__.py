"""Many systems at once: a catalogue in, a folder of results out, and the population behind them."""
