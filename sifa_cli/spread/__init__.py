"""Routes of spread: where each clone arose, and the migrations between sites."""
