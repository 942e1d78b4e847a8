"""From observations to a posterior: choose the model, sample it, and judge the result."""
