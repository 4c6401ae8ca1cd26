"""Each way in which one model is made from another."""
