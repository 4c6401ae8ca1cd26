"""What each figure shows. A function here returns a chart with no panels where the model has nothing to show."""
