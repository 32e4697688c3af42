"""Where each ship sails, what it claims, and when and on what frequency it sends."""
