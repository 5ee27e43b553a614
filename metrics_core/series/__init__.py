"""Series, such as a pension: known only by their dated valuations and the flows between them."""
