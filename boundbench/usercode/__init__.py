"""Loading a user's code, sending it to a worker, and telling whether it has changed."""
