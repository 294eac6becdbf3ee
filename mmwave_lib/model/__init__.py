"""What is simulated: the arrays, the channel, the hybrid hardware and the paper's training."""
