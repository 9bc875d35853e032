"""An independent solver on strain fields, to check the model against."""
